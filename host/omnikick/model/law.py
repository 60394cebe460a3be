"""The control law in floating point. This is the specification that the viper code is held to.

It covers one tick of a robot that is running, from measured speeds to motor currents. What feeds
it (the reference's target, the gyro's trust, the battery voltage) is given as arguments.
"""

import numpy as np
from numpy.typing import ArrayLike

from omnikick.layout import Q2_PER_SI, bus, limits
from omnikick.model import kinematics
from omnikick.model.kinematics import Matrix
from omnikick.robot.schema import Robot

FRICTION_RAMP_M_S = 0.005  # friction is fed forward in full from this rim speed
_MAX_ERROR = bus.MAX_ERROR_Q2 / Q2_PER_SI
_MAX_SLIP = bus.MAX_SLIP_Q2 / Q2_PER_SI
_FREE_TURN_SLIP = limits.FREE_TURN_SLIP_Q2 / Q2_PER_SI
_MAX_MOTION = np.array([bus.MAX_SPEED_Q2, bus.MAX_SPEED_Q2, bus.MAX_TURN_Q2]) / Q2_PER_SI
_MAX_CURRENT_A = bus.MAX_CURRENT_MA / 1000
_EFFORT_HEADROOM = 4


def grip_force_n(robot: Robot) -> float:
    """The most that the carpet can push on one wheel."""
    return robot.wheels.grip * robot.body.mass_kg * 9.81 / robot.wheel_count


def effort_limits(robot: Robot) -> Matrix:
    """For each axis, a few times the acceleration that takes a motor to its current limit."""
    per_accel = np.abs(kinematics.force_matrix(robot)).max(axis=0)
    most = _EFFORT_HEADROOM * robot.motor.max_current_a * robot.newtons_per_amp
    return np.asarray(np.minimum(most / np.maximum(per_accel, 1e-9), 2000.0))


def wheel_gains(robot: Robot) -> tuple[float, float, float]:
    """P, I and D of the per-wheel law, in amperes per m/s."""
    if robot.control.law == "wheel_pid":
        kp, ki, kd = (gain / robot.motor.resistance_ohm for gain in robot.control.pid_gains)
        return kp, ki, kd
    kp, ki = (gain / robot.newtons_per_amp for gain in robot.control.torque_gains)
    return kp, ki, 0.0


def _clamp(value: ArrayLike, limit: ArrayLike) -> Matrix:
    return np.asarray(np.clip(value, -np.asarray(limit), limit))


class Law:
    def __init__(self, robot: Robot) -> None:
        self.robot = robot
        self.reference = np.zeros(3)
        self.estimate = np.zeros(3)
        self.integral = np.zeros(3)
        self.wheel_integral = np.zeros(robot.wheel_count)
        self.wheel_error = np.zeros(robot.wheel_count)
        self.mean_slip = np.zeros(robot.wheel_count)
        self.currents = np.zeros(robot.wheel_count)
        self.scale = 1.0
        self._rows = kinematics.drive_matrix(robot)
        self._fit = kinematics.fit_matrix(robot)
        self._forces = kinematics.force_matrix(robot)
        self._effort_limits = effort_limits(robot)

    def step(
        self, target: ArrayLike, rim_speeds: Matrix, gyro: float, trust: float, battery_v: float
    ) -> Matrix:
        """Returns each motor's current."""
        robot = self.robot
        accel = self._move_reference(np.asarray(target))
        self.estimate = _clamp(self._fit @ rim_speeds, _MAX_MOTION)  # eq. 5
        by_wheels = self.estimate.copy()
        self.estimate[2] += trust * (gyro - self.estimate[2])
        by_wheels[2] = self.estimate[2] + _clamp(by_wheels[2] - self.estimate[2], _FREE_TURN_SLIP)
        rolling = self._rows @ by_wheels
        if robot.encoders.free_angles_deg:
            rim_speeds = _clamp(rolling, _MAX_MOTION[0])
        if robot.control.law == "body":
            wanted = (
                self._body_forces(accel, rim_speeds - rolling) / robot.newtons_per_amp
            )  # eq. 13
        else:
            wanted = self._wheel_currents(rim_speeds)
        self.currents = self._within_limits(_clamp(wanted, _MAX_CURRENT_A), rim_speeds, battery_v)
        return self.currents

    def _move_reference(self, target: Matrix) -> Matrix:
        most, period_s = self.robot.limits, self.robot.period_s
        accel = (target - self.reference) / period_s
        accel[:2] *= most.accel_m_s2 / max(float(np.hypot(*accel[:2])), most.accel_m_s2)
        accel[2] = _clamp(accel[2], most.alpha_rad_s2)
        self.reference = self.reference + accel * period_s
        return accel

    def _body_forces(self, accel: Matrix, slip: Matrix) -> Matrix:
        robot, control = self.robot, self.robot.control
        creep = control.creep_s * accel * [1, 1, 0] * (not robot.encoders.free_angles_deg)
        error = _clamp(self.reference + creep - self.estimate, _MAX_ERROR)
        may_grow = (self.scale == 1) | (error * self.integral < 0)
        grown = self.integral + np.array(control.ki) * error * robot.period_s
        limit = np.minimum(self._effort_limits / 2, 2**18 / 1000)
        self.integral = np.where(may_grow, _clamp(grown, limit), self.integral)
        effort = accel + np.array(control.kp) * error + self.integral  # eqs. 6 to 8
        vx, vy, omega = self.estimate
        effort += [-vy * omega, vx * omega, 0]  # eqs. 9 and 10
        effort /= max(1.0, (np.abs(effort) / self._effort_limits).max())
        forces = self._forces @ effort  # eqs. 11 and 12
        rim = self._rows @ self.reference
        forces += robot.wheels.friction_n * _clamp(rim / FRICTION_RAMP_M_S, 1)
        forces += robot.wheels.viscous_n_s_m * rim
        slip = _clamp(slip, _MAX_SLIP)
        self.mean_slip += (slip - self.mean_slip) / 32
        return np.asarray(forces - control.slip_gain_n_s_m * (slip + 4 * self.mean_slip))

    def _wheel_currents(self, rim_speeds: Matrix) -> Matrix:
        robot = self.robot
        kp, ki, kd = wheel_gains(robot)
        error = _clamp(self._rows @ self.reference - rim_speeds, _MAX_ERROR / 4)
        may_grow = (self.scale == 1) | (error * self.currents < 0)
        grown = _clamp(self.wheel_integral + ki * error * robot.period_s, _MAX_CURRENT_A)
        self.wheel_integral = np.where(may_grow, grown, self.wheel_integral)
        currents = (
            kp * error + self.wheel_integral + kd * (error - self.wheel_error) / robot.period_s
        )
        self.wheel_error = error
        if robot.control.law == "wheel_pid":  # its output is a voltage, which back-EMF opposes
            currents -= rim_speeds * robot.newtons_per_amp / robot.motor.resistance_ohm
        return currents

    def _within_limits(self, wanted: Matrix, rim_speeds: Matrix, battery_v: float) -> Matrix:
        """One scale for every motor, so that the effort keeps its direction."""
        motor = self.robot.motor
        emf_v = np.where(wanted < 0, -1, 1) * rim_speeds * self.robot.newtons_per_amp
        available = (battery_v - emf_v) / motor.resistance_ohm
        ceilings = np.clip(available, motor.max_current_a / 8, motor.max_current_a)
        self.scale = min(1.0, float((ceilings / np.maximum(np.abs(wanted), 1e-9)).min()))
        return wanted * self.scale
