"""Fits the correction of speed by direction of travel (Susano's eq. 2) to measured runs."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from omnikick.errors import CheckError, InputError
from omnikick.files.table import Column, read_table
from omnikick.files.text import MEGABYTE
from omnikick.robot.file import changed
from omnikick.robot.schema import Robot

LIMIT_BYTES = 10 * MEGABYTE
_WORST_ERROR = 0.08
_COLUMNS = (Column("vx_m_s", -10, 10), Column("vy_m_s", -10, 10), Column("measured_m_s", 0.01, 10))


@dataclass(frozen=True)
class DirectionFit:
    changes: dict[str, list[float]]
    runs: int
    worst_error_before: float
    worst_error: float  # that the fit leaves


def fit_directions(robot: Robot, path: Path) -> DirectionFit:
    """The runs were driven with `robot`, whatever correction it already has."""
    table = read_table(path, _COLUMNS, LIMIT_BYTES)
    x, y, measured = (np.array(table.values[column.name]) for column in _COLUMNS)
    asked, angle = np.hypot(x, y), np.arctan2(y, x)
    if not asked.all():
        raise table.error(
            int(asked.argmin()), "vx_m_s and vy_m_s are both 0; a run needs a direction"
        )
    terms = np.column_stack(
        [np.ones(len(x)), np.cos(angle), np.sin(angle), np.cos(2 * angle), np.sin(2 * angle)]
    )
    if len(x) < terms.shape[1] or np.linalg.cond(terms) > 20:
        raise InputError(f"{path}: needs runs in at least five directions, spread round the circle")
    needed = terms @ robot.control.direction_gains * asked / measured
    gains = np.linalg.lstsq(terms, needed)[0]
    errors = np.abs(terms @ gains / needed - 1)
    if errors.max() > _WORST_ERROR:
        raise CheckError(
            f"{path}, line {table.lines[int(errors.argmax())]}: this run is {errors.max():.0%}"
            f" off the best fit; allowed: {_WORST_ERROR:.0%}"
        )
    changes = {"control.direction_gains": [round(float(gain), 4) + 0.0 for gain in gains]}
    changed(robot, changes)
    return DirectionFit(
        changes, len(x), float(np.abs(measured / asked - 1).max()), float(errors.max())
    )
