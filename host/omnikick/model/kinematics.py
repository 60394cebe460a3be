"""Wheel geometry (ODENS eqs. 1 to 5 and 12), for any number of wheels."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from omnikick.robot.schema import Robot

Matrix = NDArray[np.float64]


def _rows(angles_deg: Sequence[float], distance_m: float) -> Matrix:
    angles = np.radians(angles_deg)
    rows = np.column_stack([-np.sin(angles), np.cos(angles), np.full(len(angles), distance_m)])
    return np.round(rows, 12)  # so that two wheels leave the y column exactly zero


def drive_matrix(robot: Robot) -> Matrix:
    """Rim speeds of the driven wheels, from (vx, vy, ω)."""
    return _rows(robot.wheels.angles_deg, robot.wheels.distance_m)


def fit_matrix(robot: Robot) -> Matrix:
    """(vx, vy, ω) by least squares, from the rim speeds of the wheels that have the encoders."""
    encoders = robot.encoders
    if encoders.free_angles_deg:
        rows = _rows(encoders.free_angles_deg, encoders.free_distance_m)
    else:
        rows = drive_matrix(robot)
    return np.asarray(np.linalg.pinv(rows), float)


def metres_per_count(robot: Robot) -> float:
    free = bool(robot.encoders.free_angles_deg)
    per_radian = robot.encoders.free_radius_m if free else robot.metres_per_motor_rad
    return 2 * math.pi * per_radian / robot.encoders.counts_per_turn


def force_matrix(robot: Robot) -> Matrix:
    """Rim forces from the body's acceleration: the least that move it, plus each wheel's own."""
    rows = drive_matrix(robot)
    body = np.diag([robot.body.mass_kg, robot.body.mass_kg, robot.body.inertia_kg_m2])
    forces: Matrix = np.linalg.pinv(rows).T @ body + robot.wheel_mass_kg * rows
    return forces
