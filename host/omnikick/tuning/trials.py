"""The experiments of a tuning session, and the file that keeps them."""

import csv
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from omnikick.files.table import Column, read_table
from omnikick.files.text import MEGABYTE
from omnikick.layout import AXES, Q2_PER_SI, WHEELS, axis, bus, states, wheel
from omnikick.params.compiler import gyro_rad_s_per_count, gyro_range_counts
from omnikick.robot.schema import Robot
from omnikick.service import ServiceClient
from omnikick.service.experiment import Capture, Channel, Segment, Watcher, run_experiment

AXIS_NAMES = ("x", "y", "turn")
KINDS = ("excite", "before", "after")
STAND = "wheels"  # in place of an axis
LIMIT_BYTES = 50 * MEGABYTE

# Slow enough to stop within 250 ms of losing the heartbeat, and to stay within 0.4 m of the start.
EXCITATION_M_S = 0.55
EXCITATION_ACCEL = (2.0, 2.0, 20.0)
_SHAKE = (0.6, 0.6, 8.0)
_EXCITATION_RAD_S = 3.5
STEP_SIZES = (0.12, 0.12, 0.8)
STAND_STEP_M_S = 0.25
_CREEPING = 0.15  # of the step: before it the robot is already moving, and trusts its gyro
_NUMBERS = range(1, bus.MAX_WHEELS + 1)
_SERIES = (
    "ref", "gyro_rad_s", "scale", "trust",
    *(f"current_{n}_a" for n in _NUMBERS), *(f"speed_{n}_m_s" for n in _NUMBERS),
)  # fmt: skip


@dataclass(frozen=True)
class Trial:
    kind: str
    axis: str
    data: Capture

    def by_wheel(self, pattern: str, robot: Robot) -> np.ndarray:
        return np.column_stack([self.data[pattern.format(n + 1)] for n in range(robot.wheel_count)])


def axes_of(robot: Robot) -> tuple[str, ...]:
    return AXIS_NAMES if robot.wheel_count > 2 else ("x", "turn")


def _channels(axis_name: str) -> list[Channel]:
    reference = WHEELS[0] + wheel.REF_Q2
    if axis_name != STAND:
        reference = AXES[AXIS_NAMES.index(axis_name)] + axis.REF_Q2
    words = [
        (reference, 1 / Q2_PER_SI, 1),
        (bus.GYRO_Q2, 1 / Q2_PER_SI, 1),
        (bus.SCALE_Q12, 2**-12, 0),
        (bus.GYRO_TRUST_Q8, 2**-8, 0),
        *((block + wheel.CURRENT_MA, 0.001, 0) for block in WHEELS),
        *((block + wheel.SPEED_Q2, 1 / Q2_PER_SI, 0) for block in WHEELS),
    ]
    return [Channel(name, *rest) for name, rest in zip(_SERIES, words, strict=True)]


def _motion(axis_name: str, speed: float, shake: float = 0.0) -> list[float]:
    if axis_name == STAND:
        return [Q2_PER_SI * speed] * bus.MAX_WHEELS
    return [*(1000 * speed * (name == axis_name) for name in AXIS_NAMES), 1000 * shake]


def _window_s(robot: Robot) -> float:
    """A little less than the capture buffer holds."""
    return min(0.9, 0.97 * bus.CAPTURE_ROWS * robot.period_s)


def excite(client: ServiceClient, axis_name: str, sign: int, watcher: Watcher | None) -> Trial:
    """Speed up, cruise, slow to a third and cruise again, shaking all the while."""
    robot = client.settings.robot
    window_s = _window_s(robot)
    if axis_name == STAND:
        levels = (0.4, 0.8, 1.2, 0.7, 1.1, 0.6, 0.3, 0.7)
        segments = [
            Segment(window_s / len(levels), _motion(STAND, sign * level)) for level in levels
        ]
        return Trial(
            "excite",
            STAND,
            run_experiment(client, states.SPEED_TEST, segments, _channels(STAND), watcher=watcher),
        )
    index = AXIS_NAMES.index(axis_name)
    top = EXCITATION_M_S
    if axis_name == "turn":
        top = _EXCITATION_RAD_S
        if robot.gyro.type != "none":
            top = min(top, 0.7 * gyro_range_counts(robot) * gyro_rad_s_per_count(robot))
    top = sign * min(top, 0.35 * window_s * EXCITATION_ACCEL[index])
    segments = [
        Segment(0.55 * window_s, _motion(axis_name, top, _SHAKE[index])),
        Segment(0.45 * window_s, _motion(axis_name, top / 3, _SHAKE[index])),
    ]
    data = run_experiment(
        client, states.RAMP_TEST, segments, _channels(axis_name), index, watcher=watcher
    )
    return Trial("excite", axis_name, data)


def take_step(
    client: ServiceClient, kind: str, axis_name: str, size: float, watcher: Watcher | None = None
) -> Trial:
    window_s = min(0.6, _window_s(client.settings.robot))
    segments = [
        Segment(0.2 * window_s, _motion(axis_name, _CREEPING * size)),
        Segment(0.8 * window_s, _motion(axis_name, (1 + _CREEPING) * size)),
    ]
    test = states.SPEED_TEST if axis_name == STAND else states.STEP_TEST
    return Trial(
        kind,
        axis_name,
        run_experiment(client, test, segments, _channels(axis_name), watcher=watcher),
    )


def write_trials(path: Path, trials: list[Trial], period_s: float) -> None:
    with open(path, "w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["trial", "kind", "axis", "time_s", *_SERIES])
        for number, trial in enumerate(trials, 1):
            for row, values in enumerate(zip(*(trial.data[name] for name in _SERIES), strict=True)):
                numbers = (f"{value:.7g}" for value in (row * period_s, *values))
                writer.writerow([number, trial.kind, trial.axis, *numbers])


def read_trials(path: Path, period_s: float) -> list[Trial]:
    columns = [
        Column("trial", 1, 1000, whole=True),
        Column("kind", words=KINDS),
        Column("axis", words=(*AXIS_NAMES, STAND)),
        Column("time_s", 0, 10),
        *(Column(name, -64, 64) for name in _SERIES),
    ]
    table = read_table(path, columns, LIMIT_BYTES)
    values = {name: np.array(column) for name, column in table.values.items()}
    trials = []
    for rows in np.split(np.arange(len(table)), np.flatnonzero(np.diff(values["trial"])) + 1):
        gaps = np.flatnonzero(np.abs(np.diff(values["time_s"][rows]) - period_s) > period_s / 4)
        if len(gaps):
            raise table.error(
                rows[gaps[0] + 1], f"time_s must go up by one tick, {period_s} s, in each row"
            )
        kind, axis_name = (
            KINDS[int(values["kind"][rows[0]])],
            columns[2].words[int(values["axis"][rows[0]])],
        )
        trials.append(Trial(kind, axis_name, {name: values[name][rows] for name in _SERIES}))
    return trials
