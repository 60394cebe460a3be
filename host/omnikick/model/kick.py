"""Pulse width from ball speed and capacitor voltage, and the range of a chip."""

import math

from omnikick.errors import InputError
from omnikick.layout import command
from omnikick.robot.schema import Cubic, Robot

MAX_KICK_M_S = command.MAX_KICK_MM_S / 1000

# Fitted to the simulator's solenoid at this voltage. A real robot needs `omnikick kick calibrate`.
_SIMULATED_CURVE_US = (140.0, 493.0, -19.1, 3.2)
_SIMULATED_AT_V = 200.0


def curves_us(robot: Robot) -> list[Cubic]:
    """Each solenoid's pulse width as a cubic in speed, at the target voltage."""
    kicker = robot.kicker
    a, b, c, d = _SIMULATED_CURVE_US
    weaker = (_SIMULATED_AT_V / kicker.target_v) ** kicker.voltage_exponent
    return list(kicker.curves_us) or [(a, b * weaker, c * weaker**2, d * weaker**3)] * len(
        kicker.kinds
    )


def weakness(robot: Robot, volts: float) -> float:
    """A kick at `volts` needs the pulse of one this many times faster at the target voltage."""
    return float((robot.kicker.target_v / volts) ** robot.kicker.voltage_exponent)


def pulse_us(curve: Cubic, speed_m_s: float) -> float:
    a, b, c, d = curve
    return a + b * speed_m_s + c * speed_m_s**2 + d * speed_m_s**3


def chip_speed_for(robot: Robot, range_m: float) -> float:
    """The speed to ask of a chip, for it to land first at `range_m`."""
    a, b, c = robot.kicker.chip_range_m
    shortest, longest = (a + b * v + c * v * v for v in (0.0, MAX_KICK_M_S))
    if not max(shortest, 0) < range_m <= longest:
        raise InputError(f"a chip of {range_m} m is out of reach; allowed: up to {longest:.2f} m")
    return 2 * (range_m - a) / (b + math.sqrt(b * b + 4 * c * (range_m - a)))
