"""Fits each solenoid's pulse curve, and the chip's range, to measured kicks."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.polynomial import polynomial
from scipy.optimize import minimize_scalar

from omnikick.errors import CheckError, InputError
from omnikick.files.table import Column, read_table
from omnikick.files.text import MEGABYTE
from omnikick.model import kick
from omnikick.model.bridge import Array
from omnikick.robot.file import changed
from omnikick.robot.schema import Robot

LIMIT_BYTES = 10 * MEGABYTE
_WORST_ERROR = 0.15
_VOLTAGE_SPREAD = 1.1  # less than this cannot show how speed depends on voltage
_STRENGTHS_FOR_CUBIC = 6
_GRAVITY = 9.81

_COLUMNS = (
    Column("pulse_us", 20, 20_000, default=0),
    Column("asked_m_s", 0.1, 20, default=0),
    Column("speed_m_s", 0.05, 20, default=0),
    Column("range_m", 0.01, 20, default=0),
    Column("capacitor_v", 20, 400, default=0),
    Column("solenoid", 1, 3, default=1, whole=True),
)


@dataclass(frozen=True)
class KickFit:
    changes: dict[str, Any]  # for the robot file
    kicks: int
    rms_error: float  # of the speed, as a share of it
    worst_error: float
    notes: list[str]


def _read(robot: Robot, path: Path) -> dict[str, Array]:
    table = read_table(path, _COLUMNS, LIMIT_BYTES)
    data = {name: np.array(values) for name, values in table.values.items()}
    data["capacitor_v"][data["capacitor_v"] == 0] = robot.kicker.target_v
    curves = kick.curves_us(robot)
    for row in range(len(table)):
        solenoid = int(data["solenoid"][row])
        if solenoid > len(curves):
            raise table.error(row, f"solenoid is {solenoid}; this robot has {len(curves)}")
        if not data["pulse_us"][row]:
            if not data["asked_m_s"][row]:
                raise table.error(row, "needs pulse_us, or asked_m_s to work it out from")
            asked = min(data["asked_m_s"][row], kick.MAX_KICK_M_S)
            width_us = kick.pulse_us(
                curves[solenoid - 1], asked * kick.weakness(robot, data["capacitor_v"][row])
            )
            data["pulse_us"][row] = min(width_us, 1e6 * robot.kicker.max_pulse_s)
        if not data["speed_m_s"][row]:
            if not data["range_m"][row]:
                raise table.error(row, "needs speed_m_s or, for a chip, range_m")
            data["speed_m_s"][row] = np.sqrt(_GRAVITY * data["range_m"][row])  # launched at 45°
    return data


def _fit_curves(
    data: dict[str, Array], target_v: float, exponent: float
) -> tuple[dict[int, Array], Array]:
    """The curves, and each kick's relative error of speed."""
    equivalent = data["speed_m_s"] * (target_v / data["capacitor_v"]) ** exponent
    curves, errors = {}, np.zeros(len(equivalent))
    for solenoid in np.unique(data["solenoid"]):
        rows = data["solenoid"] == solenoid
        speeds, widths = equivalent[rows], data["pulse_us"][rows]
        degree = 3 if len(np.unique(widths)) >= _STRENGTHS_FOR_CUBIC else 2
        per_error = widths  # µs for each unit of relative error; the first fit gives the true one
        for _ in range(2):
            curve = polynomial.polyfit(speeds, widths, degree, w=1 / per_error)
            per_error = np.maximum(
                speeds * polynomial.polyval(speeds, polynomial.polyder(curve)), widths / 10
            )
        curves[int(solenoid)] = np.pad(curve, (0, 3 - degree))
        errors[rows] = (polynomial.polyval(speeds, curve) - widths) / per_error
    return curves, errors


def fit_kicks(robot: Robot, path: Path) -> KickFit:
    data = _read(robot, path)
    kicker, notes = robot.kicker, []
    for solenoid in np.unique(data["solenoid"]):
        rows = data["solenoid"] == solenoid
        if min(len(np.unique(data[name][rows])) for name in ("pulse_us", "speed_m_s")) < 3:
            raise InputError(
                f"{path}: solenoid {solenoid:g} needs kicks of at least three strengths"
            )
    exponent = kicker.voltage_exponent
    if data["capacitor_v"].max() / data["capacitor_v"].min() >= _VOLTAGE_SPREAD:
        exponent = minimize_scalar(
            lambda trial: np.mean(_fit_curves(data, kicker.target_v, trial)[1] ** 2),
            bounds=(0.5, 3),
        ).x
    else:
        notes.append("All kicks had about the same voltage, so voltage_exponent stays as it is.")
    fitted, errors = _fit_curves(data, kicker.target_v, exponent)
    worst = float(np.abs(errors).max())
    if worst > _WORST_ERROR:
        raise CheckError(
            f"{path}: kick {np.abs(errors).argmax() + 1} is {worst:.0%} off the best curve;"
            f" allowed: {_WORST_ERROR:.0%}. Measure it again, or check its units."
        )
    curves = [list(curve) for curve in kick.curves_us(robot)]
    for solenoid, curve in fitted.items():
        curves[solenoid - 1] = [round(float(term), 3) for term in curve]
    notes += [
        f"Solenoid {n + 1} had no kicks and keeps its curve."
        for n in range(len(curves))
        if n + 1 not in fitted
    ]
    changes: dict[str, Any] = {
        "kicker.curves_us": curves,
        "kicker.voltage_exponent": round(float(exponent), 3),
    }
    chips = data["range_m"] > 0
    if len(np.unique(data["speed_m_s"][chips])) >= 3:
        ranges = polynomial.polyfit(data["speed_m_s"][chips], data["range_m"][chips], 2)
        changes["kicker.chip_range_m"] = [round(float(term), 4) + 0.0 for term in ranges]
    try:
        changed(robot, changes)
    except InputError as error:
        raise CheckError(
            f"{path}: the fit is not usable; measure a wider range of kicks. {error}"
        ) from None
    return KickFit(changes, len(errors), float(np.sqrt(np.mean(errors**2))), worst, notes)
