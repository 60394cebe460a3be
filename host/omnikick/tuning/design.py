"""Turns a fitted model into robot-file values, for each control law."""

import math
from dataclasses import dataclass, replace
from typing import Any

from omnikick.errors import CheckError
from omnikick.model.law import wheel_gains
from omnikick.robot.file import changed
from omnikick.robot.schema import Robot
from omnikick.tuning.axis_model import AxisModel, Transfer
from omnikick.tuning.identify import Model, WheelModel
from omnikick.tuning.loops import Loop, design_pi
from omnikick.tuning.trials import AXIS_NAMES, axes_of

DEFAULT_BANDWIDTH_HZ = 3.6
TURN_BANDWIDTH_RATIO = 3.5
# A robot that is picked up has only its wheels' inertia. Its loop is then stable up to 2.
_LIFTED_LOOP_GAIN = 1.7
_INTEGRAL_RATE = 0.5  # at most, as a share of the bandwidth


@dataclass(frozen=True)
class Design:
    changes: dict[str, Any]
    notes: list[str]


def _tidy(value: float) -> float:
    return float(f"{value:.4g}")


def _scaled(plant: Transfer, gain: float) -> Transfer:
    return plant[0] * gain, plant[1]


def _emf_damping(robot: Robot) -> float:
    """N per m/s of one wheel, where the law's output is a voltage."""
    return (
        robot.newtons_per_amp**2 / robot.motor.resistance_ohm * (robot.control.law == "wheel_pid")
    )


def _plants(robot: Robot, model: Model, axis: str) -> list[Transfer]:
    """What the law's PI drives along an axis, once for each sensor that may close the loop."""
    plant = model.along(robot, axis)
    share = plant.wheels / robot.wheel_mass_kg
    plant = replace(plant, damping=share * (model.viscous_n_s_m + _emf_damping(robot)))
    sees_body = bool(robot.encoders.free_angles_deg)
    if robot.control.law != "body":
        return [_scaled(plant.transfer(sees_body), share)]
    believed = (robot.body.inertia_kg_m2 if axis == "turn" else robot.body.mass_kg) + plant.wheels
    sensors = [True, sees_body] if axis == "turn" and robot.gyro.type != "none" else [sees_body]
    return [_scaled(plant.transfer(gyro), believed) for gyro in sensors]


def loops_of(robot: Robot, model: Model) -> dict[str, list[Loop]]:
    """The loops that this robot's gains close round the fitted model."""
    loops = {}
    for axis in axes_of(robot):
        index = AXIS_NAMES.index(axis)
        kp, ki = robot.control.kp[index], robot.control.ki[index]
        if robot.control.law != "body":
            kp, ki = (gain * robot.newtons_per_amp for gain in wheel_gains(robot)[:2])
        loops[axis] = [Loop(plant, robot.period_s, kp, ki) for plant in _plants(robot, model, axis)]
    return loops


def _wheel_law_changes(robot: Robot, kp_n: float, ki_n: float) -> dict[str, Any]:
    if robot.control.law == "wheel_pid":
        volts = robot.motor.resistance_ohm / robot.newtons_per_amp
        return {"control.pid_gains": [_tidy(kp_n * volts), _tidy(ki_n * volts), 0.0]}
    return {"control.torque_gains": [_tidy(kp_n), _tidy(ki_n)]}


def _require_gain(kp: float) -> None:
    if kp <= 0:
        raise CheckError("no gains meet the margins on the fitted model; its delay is too long")


def design(robot: Robot, model: Model, bandwidth_hz: float | None) -> Design:
    """Without a bandwidth, the body law gets the default and a per-wheel law all that is safe."""
    changes: dict[str, Any] = {
        "body.mass_kg": _tidy(model.mass_kg),
        "body.inertia_kg_m2": _tidy(model.inertia_kg_m2),
        "wheels.friction_n": round(model.friction_n, 3),
        "wheels.viscous_n_s_m": round(model.viscous_n_s_m, 3),
    }
    free = bool(robot.encoders.free_angles_deg)
    if not free:
        changes["control.creep_s"] = round(
            min(c for axis, c in model.creep_s.items() if axis != "turn"), 4
        )
    robot = changed(robot, changes)
    lifted_kp = (
        math.inf if free else _LIFTED_LOOP_GAIN / robot.period_s
    )  # times the wheels' inertia
    if robot.control.law != "body":
        x = model.along(robot, "x")
        per_wheel_kg = (x.body + x.wheels) * robot.wheel_mass_kg / x.wheels
        most_kp = min(
            lifted_kp * robot.wheel_mass_kg, math.tau * (bandwidth_hz or 15) * per_wheel_kg
        )
        plants = [plant for axis in axes_of(robot) for plant in _plants(robot, model, axis)]
        kp, ki = design_pi(plants, robot.period_s, most_kp, most_kp / per_wheel_kg)
        _require_gain(kp)
        return Design(changes | _wheel_law_changes(robot, kp, ki), [])

    kps, kis, notes = list(robot.control.kp), list(robot.control.ki), []
    for axis in axes_of(robot):
        index, plant = AXIS_NAMES.index(axis), model.along(robot, axis)
        wanted_hz = (bandwidth_hz or DEFAULT_BANDWIDTH_HZ) * (
            TURN_BANDWIDTH_RATIO if axis == "turn" else 1
        )
        plants = _plants(robot, model, axis)
        hz, response = Loop(plants[0], robot.period_s, 1, 0.2 * math.tau * wanted_hz).response()
        wanted_kp = float(1 / abs(response[abs(hz - wanted_hz).argmin()]))
        most_kp = min(wanted_kp, lifted_kp * plant.wheels / (plant.body + plant.wheels))
        kp, ki = design_pi(plants, robot.period_s, most_kp, _INTEGRAL_RATE * most_kp)
        _require_gain(kp)
        kps[index], kis[index] = _tidy(kp), _tidy(ki)
        if kp < 0.95 * wanted_kp:
            reason = (
                "to keep the margins"
                if kp < most_kp
                else "so that the wheels stay calm when it is lifted"
            )
            reached_hz = Loop(plants[0], robot.period_s, kp, ki).margins().bandwidth_hz
            notes.append(
                f"The bandwidth on {axis} is {reached_hz:.1f} Hz, not {wanted_hz:.1f}, {reason}."
            )
    return Design(changes | {"control.kp": kps, "control.ki": kis}, notes)


def wheel_loop(robot: Robot, wheel: WheelModel, kp_n: float, ki_n: float) -> Loop:
    damping = wheel.viscous_n_s_m + _emf_damping(robot)
    return Loop(
        AxisModel(0, wheel.mass_kg, 0, wheel.delay_s, robot.period_s, damping).transfer(),
        robot.period_s,
        kp_n,
        ki_n,
    )


def design_wheel(
    robot: Robot, wheel: WheelModel, bandwidth_hz: float | None
) -> tuple[float, float]:
    """P and I for one wheel in the air, in N per m/s."""
    rate = math.tau * bandwidth_hz if bandwidth_hz else 1 / robot.period_s
    kp, ki = design_pi(
        [wheel_loop(robot, wheel, 0, 0).plant],
        robot.period_s,
        rate * wheel.mass_kg,
        _INTEGRAL_RATE * rate,
    )
    _require_gain(kp)
    return kp, ki


def design_for_stand(
    robot: Robot, wheels: list[WheelModel], gains: list[tuple[float, float]]
) -> Design:
    """The robot file has one value for all wheels: the mean model, and the gentlest gains."""

    def mean(name: str) -> float:
        return float(sum(getattr(wheel, name) for wheel in wheels)) / len(wheels)

    kp, ki = min(gains)
    changes = {
        "wheels.inertia_kg_m2": _tidy(mean("mass_kg") * robot.wheels.radius_m**2),
        "wheels.friction_n": round(mean("friction_n"), 3),
        "wheels.viscous_n_s_m": round(mean("viscous_n_s_m"), 3),
        "control.slip_gain_n_s_m": _tidy(kp),
    }
    note = "A stand shows nothing of the body's mass or inertia; tune on the floor for those."
    return Design(changes | _wheel_law_changes(robot, kp, ki), [note])
