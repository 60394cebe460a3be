"""A circuit model of a motor on an H-bridge: i = g(p, ω), and its inverse.

In `brake` decay, and in anti-phase wiring, current flows all the time and the mean is linear in
duty. In `coast` decay the off time drives the current to zero through two diodes against the
supply; if it gets there, conduction is discontinuous and the mean is far smaller.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from omnikick.robot.schema import Robot

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Bridge:
    supply_v: float
    resistance_ohm: float
    inductance_h: float
    emf_v_s_rad: float
    pwm_hz: float
    diode_drop_v: float
    coasts: bool

    @classmethod
    def of(cls, robot: Robot) -> Self:
        motor, driver = robot.motor, robot.driver
        return cls(
            robot.battery.nominal_v,
            motor.resistance_ohm,
            motor.inductance_h,
            motor.torque_constant_nm_a,
            driver.pwm_hz,
            driver.diode_drop_v,
            driver.decay == "coast" and driver.wiring != "anti_phase",
        )

    @property
    def _off_v(self) -> float:
        return -self.supply_v - 2 * self.diode_drop_v if self.coasts else 0.0

    def current(self, duty: ArrayLike, speed_rad_s: ArrayLike) -> Array:
        """The mean current, for a signed duty and motor speed below the no-load speed."""
        sign = np.where(np.asarray(duty) < 0, -1.0, 1.0)
        duty = np.abs(duty)
        emf_v = sign * self.emf_v_s_rad * np.asarray(speed_rad_s)
        towards_on = (self.supply_v - emf_v) / self.resistance_ohm
        towards_off = (self._off_v - emf_v) / self.resistance_ohm
        mean = duty * towards_on + (1 - duty) * towards_off
        if self.coasts:
            # Times are in periods. The current rises from zero, then decays back to zero.
            tau = self.pwm_hz * self.inductance_h / self.resistance_ohm
            peak = np.maximum(towards_on, 0) * -np.expm1(-duty / tau)
            fall = tau * np.log1p(peak / np.maximum(-towards_off, 1e-12))
            rising_charge = towards_on * duty - tau * peak
            falling_charge = towards_off * fall + tau * peak
            broken = (duty + fall < 1) & (towards_off < 0)
            mean = np.where(broken, rising_charge + falling_charge, mean)
        return np.asarray(sign * mean)

    def duty(self, current_a: ArrayLike, speed_rad_s: ArrayLike) -> Array:
        """The signed duty for a current. Past ±1 it goes on along the line of full conduction."""
        sign = np.where(np.asarray(current_a) < 0, -1.0, 1.0)
        current_a, speed = np.broadcast_arrays(np.abs(current_a), sign * np.asarray(speed_rad_s))
        volts = current_a * self.resistance_ohm + self.emf_v_s_rad * speed
        linear = (volts - self._off_v) / (self.supply_v - self._off_v)
        if not self.coasts:
            return np.asarray(sign * linear)
        low, high = np.zeros_like(linear), np.ones_like(linear)
        for _ in range(30):
            middle = (low + high) / 2
            enough = self.current(middle, speed) >= current_a
            low, high = np.where(enough, low, middle), np.where(enough, middle, high)
        return np.asarray(sign * np.where(linear >= 1, linear, low))
