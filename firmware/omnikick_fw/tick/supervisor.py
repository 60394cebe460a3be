"""Decides whether the robot may move: takes the mail, watches the link and the clock."""

from omnikick_fw.layout import axis, bus, limits, states
from omnikick_fw.tick.clock import ticks
from omnikick_radio.arithmetic import magnitude
from omnikick_radio.dialect import inline, ptr32, words

_WRAP = (1 << 30) - 1


@inline
def _watch_clock(s: ptr32) -> None:
    elapsed_us = (s[bus.NOW_US] - s[bus.LAST_US]) & _WRAP
    s[bus.LAST_US] = s[bus.NOW_US]
    s[bus.TICKS] = (s[bus.TICKS] + 1) & _WRAP
    # Flash writes stall the tick. They happen only while the robot is off, so that is excused.
    if s[bus.MODE] != states.OFF and 2 * elapsed_us > 3 * s[bus.PERIOD_US]:
        s[bus.LATE_TICKS] += 1
        s[bus.LATE_SCORE] += limits.LATE_POINTS
        if s[bus.LATE_SCORE] > limits.LATE_LIMIT or elapsed_us > limits.STALLED_US:
            s[bus.FAULTS] |= states.TICK_OVERRUN
    elif s[bus.LATE_SCORE]:
        s[bus.LATE_SCORE] -= 1
    if s[bus.MAIN_AGE] < ticks(s, limits.MAIN_LOOP_TIMEOUT):
        s[bus.MAIN_AGE] += 1
    elif s[bus.MODE] != states.OFF:
        s[bus.FAULTS] |= states.MAIN_LOOP_HUNG


@inline
def _take_mail(s: ptr32) -> None:
    s[bus.MAIL_READY] = 0
    if s[bus.MAIL_RENEWS]:
        s[bus.MAIL_RENEWS] = 0
        s[bus.LINK_AGE] = 0
    b = words(s, bus.X_AXIS)
    b[axis.TARGET_Q8] = b[axis.MAIL] << 8
    b[axis.SIZE + axis.TARGET_Q8] = b[axis.SIZE + axis.MAIL] << 8
    b = words(s, bus.TURN_AXIS)
    b[axis.TARGET_Q8] = b[axis.MAIL] << 8
    s[bus.TEST] = s[bus.MAIL_TEST]
    s[bus.DRIBBLER_RPM] = s[bus.MAIL_DRIBBLER_RPM]
    s[bus.KICKER] = s[bus.MAIL_KICKER]
    if s[bus.MAIL_REQUEST] != s[bus.REQUEST]:
        s[bus.REQUEST] = s[bus.MAIL_REQUEST]
        s[bus.ARMED] = s[bus.MAIL_SOLENOID]
        s[bus.ARMED_MM_S] = s[bus.MAIL_KICK_MM_S]
        s[bus.ARMED_FORCED] = s[bus.MAIL_FORCED]
    elif s[bus.MAIL_SOLENOID] != s[bus.ARMED]:
        s[bus.ARMED] = 0


@inline
def _has_stopped(s: ptr32) -> bool:
    x = s[bus.X_AXIS + axis.EST_Q2]
    y = s[bus.Y_AXIS + axis.EST_Q2]
    turn = s[bus.WHEEL_TURN_Q2]
    return (
        s[bus.IDLE_TICKS] != 0
        and magnitude(x) + magnitude(y) < limits.STOPPED_Q2
        and magnitude(turn) < limits.STOPPED_TURN_Q2
    )


@inline
def _next_mode(s: ptr32) -> int:
    mode = s[bus.MODE]
    timeout = ticks(s, limits.TEST_TIMEOUT) if s[bus.TEST] else s[bus.LINK_TIMEOUT]
    if s[bus.FAULTS] & states.STOPPING_FAULTS:
        mode = states.OFF
    elif s[bus.LINK_AGE] < timeout and not (
        s[bus.FAULTS] & states.LOW_BATTERY | s[bus.MAINTENANCE]
    ):
        mode = states.RUNNING
    elif s[bus.TEST] >= states.DUTY_TEST:
        mode = states.OFF
    elif mode == states.RUNNING:
        mode = states.BRAKING
        s[bus.BRAKE_TICKS] = 0
    elif mode == states.BRAKING:
        s[bus.BRAKE_TICKS] += 1
        stopped = _has_stopped(s)
        if s[bus.IDLE_TICKS] > ticks(s, limits.SETTLE_TIMEOUT):
            mode = states.OFF
        if stopped or s[bus.BRAKE_TICKS] > s[bus.BRAKE_TIMEOUT]:
            mode = states.OFF
    return mode


@inline
def supervise(s: ptr32) -> None:
    _watch_clock(s)
    if s[bus.LINK_AGE] < limits.MAX_AGE:
        s[bus.LINK_AGE] += 1
    if s[bus.CLEAR_FAULTS]:
        s[bus.CLEAR_FAULTS] = 0
        s[bus.FAULTS] &= ~states.LATCHED_FAULTS
    if s[bus.MAIL_READY]:
        _take_mail(s)
    mode = _next_mode(s)
    if mode != states.RUNNING or s[bus.MODE] == states.OFF:
        s[bus.TURN_AXIS + axis.EST_Q2] = s[bus.WHEEL_TURN_Q2]
        b = words(s, bus.X_AXIS)
        for _ in range(3):
            b[axis.SHAKE] = 0
            if mode != states.RUNNING:
                b[axis.TARGET_Q8] = 0
            if mode == states.OFF:
                b[axis.REF_Q8] = 0
                b[axis.INTEGRAL_Q12] = 0
            elif s[bus.MODE] == states.OFF:
                # Start from the speed that the robot has, so that it does not lurch.
                b[axis.REF_Q8] = b[axis.EST_Q2] << 6
            b = words(b, axis.SIZE)
    s[bus.MODE] = mode
