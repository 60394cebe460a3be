"""Time and memory of a whole run, from the script to the report, at one match and at ten."""

import math
import os
import tempfile
from contextlib import contextmanager
from pathlib import Path

from benchmarks.figure import HOST, Figure
from benchmarks.process import run_command

MATCH_S = 1200


@contextmanager
def _on_one_core():
    """The plant and the firmware take turns, which can cost twice as much across two cores.

    Left to the scheduler, two runs would differ by where it put them as well as by their length.
    """
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def _run(seconds):
    """The script has a row for every frame."""
    with tempfile.TemporaryDirectory() as folder:
        script = Path(folder, "script.csv")
        with script.open("w") as file:
            file.write("time_s,vx_m_s,vy_m_s,omega_rad_s\n")
            for n in range(60 * seconds):
                file.write(f"{n / 60:.4f},{math.sin(n / 60):.3f},{math.cos(n / 90):.3f},1\n")
        with _on_one_core():
            return run_command("run", script, "--out", Path(folder, "run"))


def measure():
    match = _run(MATCH_S)
    yield Figure("`run` of 20 minutes on `sim`, report included: CPU time", match.cpu_s, "s", HOST)
    yield Figure("The same: memory", match.peak_mb, "MB", HOST)
    long = _run(10 * MATCH_S)
    yield Figure("Ten times as long: CPU time", long.cpu_s / match.cpu_s, "×", HOST, 12)
    yield Figure("Ten times as long: memory", long.peak_mb / match.peak_mb, "×", HOST, 12)
