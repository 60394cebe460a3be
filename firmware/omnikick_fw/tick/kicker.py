"""The capacitor, its charger and the solenoids. The board's hardware times each pulse."""

from omnikick_fw.layout import bus, limits, states
from omnikick_fw.tick.clock import ticks
from omnikick_radio.command import MAX_KICK_MM_S
from omnikick_radio.dialect import inline, ptr32, words


@inline
def _interpolate(s: ptr32, first: int, position_q8: int) -> int:
    if position_q8 >= bus.KICK_CELLS << 8:
        position_q8 = (bus.KICK_CELLS << 8) - 1
    b = words(s, first + (position_q8 >> 8))
    return b[0] + (((b[1] - b[0]) * (position_q8 & 255)) >> 8)


@inline
def _start_pulse(s: ptr32, solenoid: int, width_us: int, cooldown: int) -> None:
    s[bus.PULSE_SOLENOID] = solenoid
    s[bus.PULSE_US] = width_us if width_us < s[bus.MAX_PULSE_US] else s[bus.MAX_PULSE_US]
    s[bus.QUIET] = s[bus.QUIET_TICKS]
    s[bus.COOLDOWN] = cooldown


@inline
def _watch_capacitor(s: ptr32, volts_dv: int) -> None:
    if volts_dv <= s[bus.OVER_DV]:
        s[bus.OVER_TICKS] = 0
    elif s[bus.OVER_TICKS] + 1 < limits.OVER_LIMIT:
        s[bus.OVER_TICKS] += 1
    else:
        s[bus.FAULTS] |= states.OVER_VOLTAGE
    if s[bus.QUIET]:
        s[bus.QUIET] -= 1
        s[bus.RISE_FROM_DV] = volts_dv
        if not s[bus.QUIET]:
            if s[bus.BEFORE_KICK_DV] != 0 and s[bus.BEFORE_KICK_DV] - volts_dv < limits.DROP_DV:
                s[bus.FAULTS] |= states.KICK_FAILED
            s[bus.BEFORE_KICK_DV] = 0
    else:
        # Charging time adds up until the voltage rises, so a flickering link cannot hide a short.
        s[bus.RISE_TICKS] += s[bus.CHARGE]
        # A charge that vanishes with no pulse means a broken sense wire: one more second of
        # charging could burst the capacitor.
        vanished = volts_dv < limits.SAFE_DV and 2 * s[bus.RISE_FROM_DV] > s[bus.TARGET_DV]
        if vanished or s[bus.RISE_TICKS] >= ticks(s, limits.RISE_LIMIT):
            s[bus.FAULTS] |= states.CHARGE_FAILED
            s[bus.BLIND_PULSES] = limits.BLIND_PULSES
            s[bus.RISE_TICKS] = 0
            s[bus.RISE_FROM_DV] = volts_dv
        elif volts_dv >= s[bus.RISE_FROM_DV] + limits.RISE_DV or volts_dv >= s[bus.TARGET_DV]:
            s[bus.RISE_TICKS] = 0
            s[bus.RISE_FROM_DV] = volts_dv
        elif volts_dv < s[bus.RISE_FROM_DV] and not s[bus.CHARGE]:
            s[bus.RISE_FROM_DV] = volts_dv


@inline
def _kick_if_due(s: ptr32, volts_dv: int) -> None:
    solenoid = s[bus.ARMED] - 1
    if s[bus.ARMED_FORCED] | (s[bus.BALL] & (s[bus.SENSOR_MASKS] >> (4 * solenoid))):
        speed = s[bus.ARMED_MM_S]
        if speed > MAX_KICK_MM_S:
            speed = MAX_KICK_MM_S
        weakness = _interpolate(
            s, bus.VOLTAGE_GAINS_Q10, (volts_dv * s[bus.VOLTAGE_SCALE_Q16]) >> 16
        )
        position = (speed * weakness) >> (10 + bus.KICK_SPEED_BITS - 8)
        width_us = _interpolate(s, bus.PULSE_TABLES_US + solenoid * (bus.KICK_CELLS + 1), position)
        reachable = width_us <= s[bus.MAX_PULSE_US] and position < bus.KICK_CELLS << 8
        # A kick waits for enough voltage, but a full capacitor gives what it can.
        if volts_dv >= s[bus.RECHARGE_DV] or (reachable and 8 * volts_dv >= 5 * s[bus.TARGET_DV]):
            _start_pulse(s, solenoid, width_us, s[bus.KICK_COOLDOWN])
            s[bus.BEFORE_KICK_DV] = volts_dv
            s[bus.ARMED] = 0
            s[bus.KICKS] += 1


@inline
def _discharge(s: ptr32, volts_dv: int) -> None:
    """Pulses too weak to move the plunger far. They lengthen as the voltage falls."""
    width_us = 0
    if volts_dv > limits.SAFE_DV:
        width_us = s[bus.DISCHARGE_PULSE_US] * s[bus.TARGET_DV] // volts_dv
    elif s[bus.BLIND_PULSES]:
        s[bus.BLIND_PULSES] -= 1
        width_us = s[bus.DISCHARGE_PULSE_US]
    if width_us:
        s[bus.DISCHARGE_PULSES] += 1
        _start_pulse(s, 0, width_us, ticks(s, limits.DISCHARGE_INTERVAL))


@inline
def run_kicker(s: ptr32) -> None:
    s[bus.BALL] = s[bus.BEAMS] & s[bus.EARLIER_BEAMS]
    s[bus.PULSE_US] = 0
    if s[bus.SOLENOIDS]:
        volts_dv = (s[bus.CAPACITOR_RAW] * s[bus.CAPACITOR_GAIN_Q12]) >> 12
        s[bus.CAPACITOR_DV] = volts_dv
        _watch_capacitor(s, volts_dv)
        if s[bus.COOLDOWN]:
            s[bus.COOLDOWN] -= 1
        if volts_dv >= s[bus.TARGET_DV]:
            s[bus.FILLING] = 0
        elif volts_dv < s[bus.RECHARGE_DV]:
            s[bus.FILLING] = 1
        s[bus.CHARGE] = 0
        if (
            s[bus.MODE] == states.RUNNING
            and s[bus.KICKER] == states.KICKER_READY
            and not s[bus.FAULTS] & states.KICKER_FAULTS
        ):
            s[bus.DISCHARGE_PULSES] = 0
            if s[bus.ARMED] > s[bus.SOLENOIDS]:
                s[bus.ARMED] = 0
            if s[bus.ARMED] != 0 and s[bus.COOLDOWN] == 0:
                _kick_if_due(s, volts_dv)
            if not s[bus.QUIET]:
                s[bus.CHARGE] = s[bus.FILLING]
        else:
            s[bus.ARMED] = 0
            draining = (
                s[bus.KICKER] == states.KICKER_DISCHARGE
                or s[bus.MAINTENANCE] != 0
                or s[bus.LINK_AGE] >= ticks(s, limits.DISCHARGE_AFTER)
            )
            paused = s[bus.COOLDOWN] | s[bus.BEAMS] | s[bus.EARLIER_BEAMS]
            if draining and paused == 0 and s[bus.DISCHARGE_PULSES] < limits.MAX_DISCHARGE_PULSES:
                _discharge(s, volts_dv)
