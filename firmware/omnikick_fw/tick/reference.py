"""The reference: the target, approached in a straight line at the acceleration limit."""

from omnikick_fw.layout import axis, bus, limits, states
from omnikick_radio.arithmetic import clamp, magnitude, rounded
from omnikick_radio.dialect import inline, ptr32, words


@inline
def length(x: int, y: int) -> int:
    """The length of a vector whose parts are below 2^15: never less, and at most 0.3 % more."""
    longer = magnitude(x)
    shorter = magnitude(y)
    result = longer + shorter
    if longer != 0 and shorter != 0:
        if shorter > longer:
            shorter = longer
        result -= (shorter * 5) >> 3
        result = (result + (x * x + y * y) // result + 2) >> 1  # one step of Newton's method
    return result


@inline
def _advance(s: ptr32, b: ptr32, step_q8: int) -> None:
    b[axis.REF_Q8] += step_q8
    b[axis.REF_Q2] = rounded(b[axis.REF_Q8], 6)
    b[axis.REF_ACCEL] = (step_q8 * s[bus.TICK_HZ]) >> 8


@inline
def move_reference(s: ptr32) -> None:
    b = words(s, bus.X_AXIS)
    limit = s[bus.SPEED_STEP_Q8]
    if s[bus.TEST]:
        if s[bus.MODE] == states.BRAKING:
            limit = s[bus.TEST_STEP_Q8]
        elif s[bus.TEST] == states.STEP_TEST:
            for _ in range(3):
                b[axis.REF_Q8] = b[axis.TARGET_Q8]
                b = words(b, axis.SIZE)
            b = words(s, bus.X_AXIS)
    x = b[axis.TARGET_Q8] - b[axis.REF_Q8]
    y = b[axis.SIZE + axis.TARGET_Q8] - b[axis.SIZE + axis.REF_Q8]
    if x | y:
        far = (magnitude(x) | magnitude(y)) >> 14
        if far:  # drop the bits that the length has no room for
            x >>= 8
            y >>= 8
        distance = length(x, y)
        if far != 0 or distance > limit:
            share = (limit << 14) // distance
            x = rounded(x * share, 14)
            y = rounded(y * share, 14)
    _advance(s, b, x)
    b = words(b, axis.SIZE)
    _advance(s, b, y)
    b = words(b, axis.SIZE)
    turn = clamp(b[axis.TARGET_Q8] - b[axis.REF_Q8], s[bus.TURN_STEP_Q8])
    _advance(s, b, turn)
    if s[bus.X_AXIS + axis.REF_Q8] | s[bus.Y_AXIS + axis.REF_Q8] | b[axis.REF_Q8]:
        s[bus.IDLE_TICKS] = 0
    elif s[bus.IDLE_TICKS] < limits.MAX_AGE:
        s[bus.IDLE_TICKS] += 1
