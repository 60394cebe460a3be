"""A capacitor, its charger and bleeder, solenoids, and a ball. Every constant here is assumed."""

from dataclasses import dataclass
from math import sqrt

from omnikick.robot import Robot

_CHARGER_EFFICIENCY = 0.85
_BLEEDER_OHM = 220e3
_COIL_OHM = 4.0
_COIL_H = 1.5e-3
_FORCE_N_A = 10.0  # once the iron is saturated; below that, force goes as the square
_SATURATION_A = 20.0
_SPRING_N = 25.0
_MOVING_KG = 0.13  # plunger and ball
_STEP_S = 10e-6
_LONGEST_S = 0.1


@dataclass(frozen=True)
class Pulse:
    time_s: float
    solenoid: int  # from 0
    width_s: float
    from_v: float
    speed_m_s: float  # of the plunger, and of the ball if there is one
    hit_ball: bool


class Kicker:
    def __init__(self, robot: Robot) -> None:
        self.volts = 0.0
        self.ball = False
        self.pulses: list[Pulse] = []
        self.shorted = False
        self.sense_open = False
        self.charger_stuck = False
        self.coil_open = False
        self._farad = robot.kicker.capacitance_f
        self._charger_w = robot.kicker.charger_w

    def step(self, dt: float, charging: bool) -> float:
        """Returns the power taken from the battery."""
        power_w = self._charger_w if charging or self.charger_stuck else 0.0
        joules = 0.5 * self._farad * self.volts**2
        joules += dt * (_CHARGER_EFFICIENCY * power_w - self.volts**2 / _BLEEDER_OHM)
        self.volts = 0.0 if self.shorted else sqrt(2 * joules / self._farad)
        return power_w

    def pulse(self, time_s: float, solenoid: int, width_s: float) -> None:
        from_v = self.volts
        amps = speed = fastest = elapsed = 0.0
        on_s = 0.0 if self.coil_open else min(width_s, _LONGEST_S)
        while elapsed < on_s or amps > 1.0:
            on = elapsed < on_s
            dt = min(_STEP_S, on_s - elapsed + 1e-12) if on else _STEP_S
            amps += dt * (self.volts * on - amps * _COIL_OHM) / _COIL_H
            self.volts = max(0.0, self.volts - dt * amps * on / self._farad)
            force_n = _FORCE_N_A * amps * amps / (abs(amps) + _SATURATION_A)
            speed = max(0.0, speed + dt * (force_n - _SPRING_N) / _MOVING_KG)
            fastest = max(fastest, speed)
            elapsed += dt
        self.pulses.append(Pulse(time_s, solenoid, width_s, from_v, fastest, self.ball))
        if fastest > 0.15:
            self.ball = False
