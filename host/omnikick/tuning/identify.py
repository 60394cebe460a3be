"""Fits mass, inertia, friction, creep and delay to the captured excitations."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import least_squares

from omnikick.errors import CheckError
from omnikick.model import kinematics
from omnikick.model.bridge import Array
from omnikick.robot.schema import Robot
from omnikick.tuning.axis_model import AxisModel
from omnikick.tuning.trials import AXIS_NAMES, Trial, axes_of

_FEWEST_ROWS = 100
_SATURATED_SHARE = 0.05
_SLIP_M_S = 0.02  # of the wheels against each other, averaged over 40 ms
_CREEP_S = 0.035
_MISFIT = 0.06  # RMS error over the largest speed
_GYRO_MISMATCH = 0.1
_UNCERTAIN = 0.25
_FRICTION_SPEED_M_S = 0.4


@dataclass(frozen=True)
class Fitted:
    """One measured series and the model's answer to the same forces."""

    axis: str
    sensor: str
    measured: Array
    predicted: Array

    @property
    def misfit(self) -> float:
        return float(
            np.sqrt(np.mean((self.measured - self.predicted) ** 2)) / np.abs(self.measured).max()
        )


@dataclass(frozen=True)
class Model:
    mass_kg: float  # of the body: the wheels' own inertia is taken off
    inertia_kg_m2: float
    friction_n: float
    viscous_n_s_m: float
    creep_s: dict[str, float]
    delay_s: float  # beyond the one tick that sampling costs
    caveats: list[str] = field(default_factory=list)

    def along(self, robot: Robot, axis: str) -> AxisModel:
        index = AXIS_NAMES.index(axis)
        share = float(np.sum(kinematics.drive_matrix(robot)[:, index] ** 2))
        body = self.inertia_kg_m2 if axis == "turn" else self.mass_kg
        return AxisModel(
            body, robot.wheel_mass_kg * share, self.creep_s[axis], self.delay_s, robot.period_s
        )


@dataclass(frozen=True)
class WheelModel:
    mass_kg: float  # at the rim
    friction_n: float
    viscous_n_s_m: float
    delay_s: float


def along_axis(robot: Robot, trial: Trial) -> Array:
    """The wheels' view of the speed along the trial's axis."""
    fit = np.linalg.pinv(kinematics.drive_matrix(robot))[AXIS_NAMES.index(trial.axis)]
    return np.asarray(trial.by_wheel("speed_{}_m_s", robot) @ fit)


def _refuse_saturation(trial: Trial) -> None:
    if len(trial.data["ref"]) < _FEWEST_ROWS:
        raise CheckError(f"the capture of {trial.axis} has too few rows to fit")
    share = float(np.mean(trial.data["scale"] < 0.999))
    if share > _SATURATED_SHARE:
        raise CheckError(
            f"saturation: the motors were at their limit in {share:.0%} of the ticks on"
            f" {trial.axis}. Charge the battery, free the wheels, or check motor.max_current_a."
        )


def _refuse_slip(robot: Robot, trial: Trial) -> None:
    speeds = trial.by_wheel("speed_{}_m_s", robot)
    rows = kinematics.drive_matrix(robot)
    residual = speeds - speeds @ np.linalg.pinv(rows).T @ rows.T
    window = np.ones(round(0.04 / robot.period_s))
    worst = max(
        np.abs(np.convolve(column, window / len(window), "valid")).max() for column in residual.T
    )
    if worst > _SLIP_M_S:
        raise CheckError(
            f"slip: on {trial.axis} the wheels parted from each other by {1000 * worst:.0f} mm/s;"
            f" allowed: {1000 * _SLIP_M_S:.0f}. Use a carpet with even grip,"
            " and run `omnikick check`."
        )


def _refuse_gyro(robot: Robot, trial: Trial) -> None:
    if trial.axis == "turn" and robot.gyro.type != "none":
        ratio = np.sum(trial.data["gyro_rad_s"]) / np.sum(along_axis(robot, trial))
        if not abs(ratio - 1) <= _GYRO_MISMATCH:
            raise CheckError(
                f"poor fit: the gyro turned {ratio:.2f} times as far as the wheels did. If the"
                " robot is on the floor, run `omnikick check`, and check wheels.distance_m."
            )


def _net_forces(robot: Robot, trial: Trial, friction_n: float, viscous_n_s_m: float) -> Array:
    """At each rim. Friction acts over the tick that follows a row, so it takes the next speed."""
    speeds = trial.by_wheel("speed_{}_m_s", robot)
    speeds = np.vstack([speeds[1:], speeds[-1:]])
    driven = trial.by_wheel("current_{}_a", robot) * robot.newtons_per_amp
    # A wheel that is not being moved has whatever friction holds it still.
    still = np.abs(speeds).max(axis=0) < 0.25 * np.abs(speeds).max()
    friction = np.where(
        still, np.clip(driven, -friction_n, friction_n), friction_n * np.sign(speeds.mean(axis=0))
    )
    return np.asarray(driven - friction - viscous_n_s_m * speeds)


def _compare(axis: str, sensor: str, measured: Array, predicted: Array) -> Fitted:
    """The start, where the wheels break free, is left out, and the speed then is free to fit."""
    start = len(measured) // 12
    measured, predicted = measured[start:], predicted[start:]
    return Fitted(axis, sensor, measured, predicted + np.mean(measured - predicted))


def _solve(
    series: Callable[[Array], list[Fitted]], start: Array, low: Array, high: Array
) -> tuple[Array, Array, list[Fitted]]:
    """The parameters, their standard errors, and the fit."""

    def residuals(values: Array) -> Array:
        return np.concatenate(
            [
                (s.measured - s.predicted) / max(np.abs(s.measured).max(), 1e-3)
                for s in series(values)
            ]
        )

    result = least_squares(residuals, start, bounds=(low, high), x_scale=start, diff_step=1e-4)
    # Errors are far from independent from tick to tick, so about one in ten is counted.
    covariance = (
        np.linalg.pinv((result.jac * start).T @ (result.jac * start)) * 10 * np.mean(result.fun**2)
    )
    return result.x, start * np.sqrt(np.abs(np.diag(covariance))), series(result.x)


def _refuse_misfit(fits: list[Fitted]) -> None:
    worst = max(fits, key=lambda fit: fit.misfit)
    if not worst.misfit <= _MISFIT:
        raise CheckError(
            f"poor fit: the model misses the {worst.sensor} on {worst.axis} by {worst.misfit:.0%};"
            f" allowed: {_MISFIT:.0%}. Did the robot hit something? `omnikick check` tests the"
            " wiring and the gyro's scale."
        )


def _refuse_stillness(robot: Robot, trial: Trial) -> None:
    if np.abs(trial.by_wheel("speed_{}_m_s", robot)).max() < 0.02:
        raise CheckError(f"poor fit: the wheels hardly moved on {trial.axis}; run `omnikick check`")


def identify(robot: Robot, trials: list[Trial]) -> tuple[Model, list[Fitted]]:
    """Raises CheckError, with the cause, if the data cannot be trusted."""
    axes = axes_of(robot)
    trials = [trial for trial in trials if trial.kind == "excite"]
    if {trial.axis for trial in trials} != set(axes):
        raise CheckError(
            f"an excitation of each of {', '.join(axes)} is needed; the session was cut short"
        )
    for trial in trials:
        _refuse_saturation(trial)
        _refuse_stillness(robot, trial)
        _refuse_slip(robot, trial)
    rows = kinematics.drive_matrix(robot)
    free = bool(robot.encoders.free_angles_deg)  # such encoders see the body, not the wheels

    def model_of(values: Array) -> Model:
        mass, inertia, friction, viscous, delay, *creeps = map(float, values)
        return Model(mass, inertia, friction, viscous, dict(zip(axes, creeps, strict=True)), delay)

    def series(values: Array) -> list[Fitted]:
        model, fits = model_of(values), []
        for trial in trials:
            force = (
                _net_forces(robot, trial, model.friction_n, model.viscous_n_s_m)
                @ rows[:, AXIS_NAMES.index(trial.axis)]
            )
            plant = model.along(robot, trial.axis)
            fits.append(
                _compare(trial.axis, "wheels", along_axis(robot, trial), plant.respond(force, free))
            )
            if trial.axis == "turn" and robot.gyro.type != "none":
                fits.append(
                    _compare(
                        "turn", "gyro", trial.data["gyro_rad_s"], plant.respond(force, gyro=True)
                    )
                )
        return fits

    body = robot.body
    start = np.array([body.mass_kg, body.inertia_kg_m2, 0.5, 0.2, 0.0005, *[0.008] * len(axes)])
    low = np.array([body.mass_kg / 100, body.inertia_kg_m2 / 100, 0, 0, 0, *[2e-4] * len(axes)])
    high = np.array([50, 5, 50, 50, 0.02, *[0.2] * len(axes)])
    values, errors, fits = _solve(series, start, low, high)
    model = model_of(values)
    if model.mass_kg < max(0.1, 0.15 * body.mass_kg) or model.inertia_kg_m2 < 1e-4:
        raise CheckError(
            f"poor fit: the robot seems to weigh only {model.mass_kg:.2f} kg. If its wheels are off"
            " the ground, use --stand."
        )
    if not free and max(model.creep_s.values()) > _CREEP_S:
        raise CheckError(
            "slip: the wheels spun on the floor instead of moving the robot. Use a carpet."
        )
    for trial in trials:
        _refuse_gyro(robot, trial)
    _refuse_misfit(fits)
    model.caveats.extend(_caveats(robot, values, errors))
    return model, fits


def _caveats(robot: Robot, values: Array, errors: Array) -> list[str]:
    caveats = [
        "Mass, inertia and friction are effective values: without a current sensor, an error in the"
        " motor's constants scales all of them alike.",
        "The delay is the whole loop's; the sensors' share cannot be told from the drivers'.",
    ]
    total_n = values[2] + _FRICTION_SPEED_M_S * values[3]
    if 2 * errors[3] > _UNCERTAIN * values[3] or 2 * errors[2] > _UNCERTAIN * values[2]:
        caveats.append(
            f"At these low speeds, viscous friction ({values[3]:.2f} ±"
            f" {2 * errors[3]:.2f} N s/m) is"
            f" not well separated from Coulomb friction. Their sum at {_FRICTION_SPEED_M_S} m/s is"
            f" {total_n:.2f} N."
        )
    if robot.gyro.type == "none":
        caveats.append("Without a gyro, delay is poorly separated from the wheels' creep.")
    return caveats


def identify_wheel(
    robot: Robot, trials: list[Trial], index: int
) -> tuple[WheelModel, list[Fitted]]:
    """One wheel, off the ground."""
    trials = [trial for trial in trials if trial.kind == "excite"]
    for trial in trials:
        _refuse_saturation(trial)
        if np.abs(trial.data[f"speed_{index + 1}_m_s"]).max() < 0.1:
            raise CheckError(f"poor fit: wheel {index + 1} hardly moved; run `omnikick check`")

    def series(values: Array) -> list[Fitted]:
        mass, friction, viscous, delay = values
        plant = AxisModel(0, mass, 0, delay, robot.period_s)
        return [
            _compare(
                f"wheel {index + 1}",
                "encoder",
                trial.data[f"speed_{index + 1}_m_s"],
                plant.respond(_net_forces(robot, trial, friction, viscous)[:, index]),
            )
            for trial in trials
        ]

    start = np.array([robot.wheel_mass_kg, 0.5, 0.2, 0.0005])
    values, _, fits = _solve(
        series, start, np.array([start[0] / 100, 0, 0, 0]), np.array([100, 50, 50, 0.02])
    )
    if values[0] > robot.body.mass_kg / robot.wheel_count / 2 + robot.wheel_mass_kg:
        raise CheckError(
            f"poor fit: wheel {index + 1} is carrying the robot; lift it off the ground"
        )
    _refuse_misfit(fits)
    return WheelModel(*map(float, values)), fits
