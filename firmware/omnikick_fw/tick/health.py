"""Watches the battery, and one wheel in each tick: its encoder, its speed and its heat."""

from omnikick_fw.layout import bus, limits, states, wheel
from omnikick_fw.tick.clock import ticks
from omnikick_radio.arithmetic import clamp, magnitude, rounded, signed
from omnikick_radio.dialect import inline, ptr32, words


@inline
def watch_battery(s: ptr32) -> None:
    if s[bus.BATTERY_GAIN_Q12]:
        volts_mv = s[bus.BATTERY_MV]
        volts_mv += rounded(((s[bus.BATTERY_RAW] * s[bus.BATTERY_GAIN_Q12]) >> 12) - volts_mv, 2)
        s[bus.BATTERY_MV] = volts_mv
        supply = bus.MAX_SUPPLY_Q12
        if 2 * volts_mv > s[bus.NOMINAL_MV]:
            supply = (s[bus.NOMINAL_MV] << 12) // volts_mv
        s[bus.SUPPLY_Q12] = supply
        # A bridge at another voltage behaves as at nominal with current and speed scaled alike.
        s[bus.TABLE_CURRENT_SCALE] = ((s[bus.NOMINAL_CURRENT_SCALE] >> 4) * supply) >> 8
        s[bus.TABLE_SPEED_SCALE] = (s[bus.NOMINAL_SPEED_SCALE] * supply) >> 12
        s[bus.STALL_MA] = (volts_mv * s[bus.MOTOR_SIEMENS_Q10]) >> 10

        load_ma = s[bus.BATTERY_MA] + s[bus.CHARGE] * s[bus.CHARGER_MA]
        unloaded_mv = volts_mv + ((load_ma * s[bus.BATTERY_OHM_Q10]) >> 10)
        if s[bus.FAULTS] & states.LOW_BATTERY:
            crossed = unloaded_mv > s[bus.RECOVERED_MV]
        else:
            crossed = unloaded_mv < s[bus.LOW_MV]
        s[bus.BATTERY_TICKS] = s[bus.BATTERY_TICKS] + 1 if crossed else 0
        if s[bus.BATTERY_TICKS] >= ticks(s, limits.BATTERY_LIMIT):
            s[bus.BATTERY_TICKS] = 0
            s[bus.FAULTS] ^= states.LOW_BATTERY


@inline
def _persist(s: ptr32, b: ptr32, counter: int, holds: bool, limit: int, fault: int) -> None:
    """Latch `fault` once a condition has held for `limit`."""
    if holds:
        b[counter] += s[bus.WHEELS]
        if b[counter] >= ticks(s, limit):
            s[bus.FAULTS] |= fault
            s[bus.FAULTY_WHEEL] = s[bus.WATCHED_WHEEL]
    else:
        b[counter] = 0


@inline
def _watch_motion(s: ptr32, b: ptr32, current: int) -> None:
    """Pushing must trip none of these. A wheel that pushes slips forward or creeps, and the
    carpet cannot turn it backwards against more force than its grip."""
    speed = b[wheel.SPEED_Q2]
    wanted = magnitude(b[wheel.REF_Q2])
    slip = magnitude(b[wheel.SLIP_Q2])
    closed_loop = s[bus.MODE] != states.OFF and s[bus.TEST] < states.DUTY_TEST
    straining = closed_loop and 4 * current >= 3 * s[bus.CURRENT_LIMIT_MA]
    if slip > limits.SLIPPING_Q2:
        s[bus.SLIPPING] |= 1 << s[bus.WATCHED_WHEEL]
    else:
        s[bus.SLIPPING] &= ~(1 << s[bus.WATCHED_WHEEL])

    holds = (
        straining and b[wheel.COUNT] == b[wheel.WATCHED_COUNT] and wanted > limits.WATCH_SPEED_Q2
    )
    b[wheel.WATCHED_COUNT] = b[wheel.COUNT]
    # A free-running wheel does stand still in a push, so it is given eight times as long.
    patience = limits.SILENT_LIMIT << (3 * s[bus.FREE_ENCODERS])
    _persist(s, b, wheel.SILENT_TICKS, holds, patience, states.ENCODER_DEAD)

    holds = closed_loop and magnitude(speed) > wanted + limits.RUNAWAY_Q2
    _persist(s, b, wheel.RUNAWAY_TICKS, holds, limits.RUNAWAY_LIMIT, states.RUNAWAY)

    if b[wheel.CURRENT_MA] > 0:
        speed = -speed
    holds = (
        straining
        and speed > limits.CONTRARY_Q2
        and s[bus.FREE_ENCODERS] == 0
        and (current > s[bus.GRIP_MA] or slip > limits.CONTRARY_Q2)
    )
    _persist(s, b, wheel.CONTRARY_TICKS, holds, limits.CONTRARY_LIMIT, states.ENCODER_REVERSED)


@inline
def _watch_heat(s: ptr32, b: ptr32, current: int) -> None:
    """I²t. A hot motor holds all of them to the continuous current until it has cooled."""
    current >>= 4
    heat = b[wheel.HEAT_Q8]
    heat += rounded((current * current - (heat >> 8)) * s[bus.HEAT_RATE_Q20], 12)
    b[wheel.HEAT_Q8] = heat
    if heat > s[bus.HEAT_LIMIT_Q8]:
        s[bus.HOT_WHEELS] |= 1 << s[bus.WATCHED_WHEEL]
    elif heat < s[bus.HEAT_LIMIT_Q8] - (s[bus.HEAT_LIMIT_Q8] >> 2):
        s[bus.HOT_WHEELS] &= ~(1 << s[bus.WATCHED_WHEEL])
    if s[bus.HOT_WHEELS]:
        s[bus.FAULTS] |= states.MOTOR_HOT
        s[bus.CURRENT_LIMIT_MA] = s[bus.CONTINUOUS_MA]
    else:
        s[bus.FAULTS] &= ~states.MOTOR_HOT
        s[bus.CURRENT_LIMIT_MA] = s[bus.MAX_MA]


@inline
def watch_next_wheel(s: ptr32) -> None:
    index = s[bus.WATCHED_WHEEL] + 1
    if index >= s[bus.WHEELS]:
        index = 0
    s[bus.WATCHED_WHEEL] = index
    b = words(s, bus.FIRST_WHEEL + index * wheel.SIZE)
    current = magnitude(b[wheel.CURRENT_MA])
    _watch_motion(s, b, current)
    _watch_heat(s, b, current)

    moved = signed(b[wheel.COUNT] - b[wheel.REST_COUNT], 16)
    if magnitude(moved) > limits.REST_COUNTS:
        b[wheel.REST_COUNT] = b[wheel.COUNT]
        s[bus.REST_TICKS] = 0

    # Power in is power out: the battery supplies the motor's share of the stall current's voltage.
    drawn = b[wheel.CURRENT_MA] + ((b[wheel.SPEED_Q2] * s[bus.EMF_Q14]) >> 14)
    drawn = drawn * (b[wheel.CURRENT_MA] >> 4) // ((s[bus.STALL_MA] >> 4) + 1)
    drawn = clamp(drawn, s[bus.MAX_MA])
    s[bus.BATTERY_MA] += drawn - b[wheel.BATTERY_MA]
    b[wheel.BATTERY_MA] = drawn
