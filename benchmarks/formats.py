"""The four frame formats under the same damage. Also draws the plot in docs/radio.md."""

from itertools import product
from pathlib import Path

from matplotlib.figure import Figure as Canvas

from benchmarks.figure import SIM, Figure, in_parallel
from tests.support.channel import through_channel

NAMES = ("native", "odens", "robodragons", "owaribito")
RATES = (0.001, 0.0041, 0.01, 0.03, 0.1)
BURSTS = (1, 2, 4, 8, 16)
MATCH_RATE = 0.0041
FRAMES = 20_000
PLOT = Path("runs/bench/formats.png")
_FLOOR = 3e-6  # where none at all is drawn


def _damage(case):
    return through_channel(case[0], FRAMES, *case[1:])


def _plot(results):
    canvas = Canvas(figsize=(9, 6), layout="constrained")
    grid = canvas.subplots(2, 2, sharex="col", sharey=True)
    sweeps = (
        ("share of bytes damaged, singly", RATES, [(rate, 1) for rate in RATES]),
        ("bytes in a burst, with 0.41 % damaged", BURSTS, [(MATCH_RATE, n) for n in BURSTS]),
    )
    for row, kind, title in zip(grid, ("lost", "wrong"), ("lost", "wrongly accepted"), strict=True):
        for axes, (label, xs, cases) in zip(row, sweeps, strict=True):
            for name, marker in zip(NAMES, "osv^", strict=True):
                shares = [max(_FLOOR, getattr(results[name, *case], kind)) for case in cases]
                axes.loglog(xs, shares, marker=marker, label=name, fillstyle="none")
            axes.set_xticks(xs, [f"{x:g}" for x in xs])
            axes.set_yticks([_FLOOR, 1e-4, 1e-2, 1], ["none", "0.01 %", "1 %", "100 %"])
            axes.minorticks_off()
            axes.grid(alpha=0.3)
            axes.set_xlabel(label if kind == "wrong" else "")
        row[0].set_ylabel(f"commands {title}")
    grid[0, 1].legend(loc="lower right")
    canvas.suptitle(f"The robot's decoders on sim, {FRAMES:,} frames for each point")
    PLOT.parent.mkdir(parents=True, exist_ok=True)
    canvas.savefig(PLOT, dpi=90)


def measure():
    conditions = sorted({*product(RATES, [1]), *product([MATCH_RATE], BURSTS)})
    cases = [(name, *condition) for name in NAMES for condition in conditions]
    results = dict(zip(cases, in_parallel(_damage, cases), strict=True))
    _plot(results)
    for name, (rate, burst) in product(NAMES, ((MATCH_RATE, 1), (MATCH_RATE, 8), (0.03, 1))):
        damage, what = (
            results[name, rate, burst],
            f"`{name}`, {100 * rate:g} % in bursts of {burst}",
        )
        yield Figure(f"{what}: lost", 100 * damage.lost, "%", SIM)
        yield Figure(
            f"{what}: wrong", 100 * damage.wrong, "%", SIM, 0 if name == "native" else None
        )
    false_kicks = sum(damage.false_kicks for damage in results.values())
    yield Figure(f"Kicks that nobody asked for, in all of {PLOT}", false_kicks, "", SIM, 0)
