"""The mean current of a motor on an H-bridge, from the balance of volt-seconds on its winding."""

from math import exp, log

from omnikick.robot import Robot


class HBridge:
    def __init__(self, robot: Robot) -> None:
        self._ohm = robot.motor.resistance_ohm
        self._diodes_v = 2 * robot.driver.diode_drop_v
        self._periods_per_tau = self._ohm / robot.motor.inductance_h / robot.driver.pwm_hz

    def current(self, duty: float, emf_v: float, supply_v: float, coasts: bool) -> float:
        """`duty` is signed. In the off time the bridge either opens or shorts the motor."""
        if not coasts:
            return (duty * supply_v - emf_v) / self._ohm
        if duty < 0 or (duty == 0 and emf_v > 0):
            return -self._coasting(-duty, -emf_v, supply_v)
        return self._coasting(duty, emf_v, supply_v)

    def _coasting(self, on: float, emf_v: float, supply_v: float) -> float:
        driving_v = supply_v - emf_v
        # The diodes put the supply against the current, whichever way it flows.
        rail_v = supply_v + self._diodes_v
        returning_v = (-rail_v if driving_v >= 0 else rail_v) - emf_v
        conducting = 1 - on
        if returning_v * driving_v < 0:
            peak_v = driving_v * (1 - exp(-on * self._periods_per_tau))
            conducting = min(conducting, log(1 - peak_v / returning_v) / self._periods_per_tau)
        elif driving_v == 0:
            return 0.0
        return (on * driving_v + conducting * returning_v) / self._ohm
