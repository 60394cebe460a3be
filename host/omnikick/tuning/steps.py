"""Rise time, overshoot and settling of a captured step."""

from dataclasses import dataclass

import numpy as np

from omnikick.model.bridge import Array
from omnikick.robot.schema import Robot
from omnikick.tuning.identify import along_axis
from omnikick.tuning.trials import STAND, Trial

_SETTLED = 0.1


@dataclass(frozen=True)
class StepResponse:
    rise_s: float | None  # from 10 % to 90 %; None if it never got there
    overshoot: float  # as a share of the step
    settling_s: float | None  # into ±10 %, for good


def step_shape(robot: Robot, trial: Trial, wheel: int = 0) -> tuple[Array, Array]:
    """Time from the step, and the speed as a share of it."""
    reference = trial.data["ref"]
    if trial.axis == STAND:
        speed = trial.data[f"speed_{wheel + 1}_m_s"]
    else:
        speed = along_axis(robot, trial)
        if trial.axis == "turn":
            speed = speed + trial.data["trust"] * (trial.data["gyro_rad_s"] - speed)
    levels = reference[len(reference) // 10], reference[len(reference) // 2]
    start = int(np.argmax(reference == levels[1]))
    end = start + int(np.sum(reference == levels[1]))
    time_s = np.asarray((np.arange(end) - start) * robot.period_s, float)
    return time_s, (speed[:end] - levels[0]) / (levels[1] - levels[0])


def measure_step(robot: Robot, trial: Trial, wheel: int = 0) -> StepResponse:
    time_s, share = step_shape(robot, trial, wheel)
    # One count in a tick can be a tenth of the step, so the speed is averaged first.
    half = round((0.004 if trial.axis in (STAND, "turn") else 0.012) / robot.period_s)
    smooth = np.convolve(share, np.ones(2 * half + 1) / (2 * half + 1), "valid")
    time_s, share = time_s[half:-half], share[half:-half]
    after = time_s >= 0
    time_s, share, smooth = time_s[after], share[after], smooth[after]
    outside = np.flatnonzero(np.abs(smooth - 1) > _SETTLED)
    settled = outside[-1] + 1 if len(outside) else 0
    rise_s = time_s[np.argmax(smooth >= 0.9)] - time_s[np.argmax(share >= 0.1)]
    return StepResponse(
        round(float(rise_s), 4) if smooth.max() >= 0.9 else None,
        round(max(0.0, float(smooth.max() - 1)), 4),
        round(float(time_s[settled]), 4) if settled < len(time_s) else None,
    )
