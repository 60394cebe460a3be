"""The turn rate: the gyro's while it can be believed, fading to the wheels' when it cannot."""

from omnikick_fw.layout import axis, bus, limits, states
from omnikick_fw.tick.clock import ticks
from omnikick_radio.arithmetic import clamp, magnitude, rounded
from omnikick_radio.dialect import inline, ptr32


@inline
def _take_mean(s: ptr32, mean: int) -> None:
    """A robot that is lifted or dragged can turn with its wheels still, so be slow to believe."""
    change = mean - s[bus.REST_MEAN]
    s[bus.REST_MEAN] = mean
    error = mean - s[bus.GYRO_BIAS_Q2]
    windows = s[bus.REST_WINDOWS]
    if magnitude(mean) > limits.MAX_BIAS_Q2:
        s[bus.FAR_WINDOWS] = 0
    elif windows == 0 or magnitude(error) <= limits.BIAS_DRIFT_Q2:
        # The first window counts whole, the second half, and later ones a quarter.
        s[bus.GYRO_BIAS_Q2] += rounded(error << 1, windows + 1)
        s[bus.REST_WINDOWS] = windows + 1 if windows < 2 else 2
        s[bus.FAR_WINDOWS] = 0
    elif magnitude(change) > limits.REST_AGREEMENT_Q2:
        s[bus.FAR_WINDOWS] = 0
    elif s[bus.FAR_WINDOWS] < limits.BIAS_RELEARN_WINDOWS:
        s[bus.FAR_WINDOWS] += 1
    else:
        s[bus.REST_WINDOWS] = 0


@inline
def _learn_bias(s: ptr32, rate: int) -> None:
    """Average the gyro over a window at rest. A wheel that moves restarts the window."""
    if s[bus.IDLE_TICKS] == 0 or s[bus.REST_TICKS] == 0:
        s[bus.REST_TICKS] = 0
        s[bus.REST_SUM] = 0
    s[bus.REST_SUM] += rate
    s[bus.REST_TICKS] += 1
    bits = limits.REST_BITS + s[bus.RATE_SHIFT]
    if s[bus.REST_TICKS] >> bits:
        s[bus.REST_TICKS] = 0
        _take_mean(s, rounded(s[bus.REST_SUM], bits))


@inline
def _doubt(s: ptr32, raw: int, gap: int, in_range: int) -> None:
    """Raise GYRO_STUCK while the gyro contradicts the wheels, and drop it once they agree."""
    frozen = 0
    if raw != s[bus.GYRO_LAST_RAW]:
        s[bus.GYRO_LAST_RAW] = raw
        s[bus.GYRO_FROZEN_TICKS] = 0
    elif s[bus.GYRO_FROZEN_TICKS] < ticks(s, limits.GYRO_FROZEN_AFTER):
        s[bus.GYRO_FROZEN_TICKS] += 1
    else:
        frozen = 1
    if not in_range:
        # At its limit a gyro says only "at least this fast", so faster wheels agree with it.
        frozen = 0
        if s[bus.GYRO_Q2] < 0:
            gap = -gap
        if gap < 0:
            gap = 0
    gap = magnitude(gap)
    doubt = s[bus.GYRO_DOUBT_TICKS]
    # Wheels that spin in a push part from a sound gyro, but that one agrees with the reference.
    astray = s[bus.GYRO_Q2] - s[bus.TURN_AXIS + axis.REF_Q2]
    if (frozen != 0 and gap > limits.GYRO_FROZEN_GAP_Q2) or (
        gap > limits.GYRO_GAP_Q2 and magnitude(astray) > limits.GYRO_AGREEMENT_Q2
    ):
        doubt += limits.GYRO_DOUBT_STEP
        if doubt >= ticks(s, limits.GYRO_DOUBT_LIMIT):
            doubt = ticks(s, limits.GYRO_DOUBT_LIMIT)
            s[bus.FAULTS] |= states.GYRO_STUCK
    elif doubt != 0 and frozen == 0 and gap < limits.GYRO_AGREEMENT_Q2:
        doubt -= 1
        if not doubt:
            s[bus.FAULTS] &= ~states.GYRO_STUCK
    s[bus.GYRO_DOUBT_TICKS] = doubt


@inline
def fuse_gyro(s: ptr32) -> None:
    turn = s[bus.WHEEL_TURN_Q2]
    if s[bus.GYRO_GAIN]:
        raw = s[bus.GYRO_RAW]
        rate = clamp((raw * s[bus.GYRO_GAIN]) >> s[bus.GYRO_SHIFT], bus.MAX_TURN_Q2)
        _learn_bias(s, rate)
        rate -= s[bus.GYRO_BIAS_Q2]
        s[bus.GYRO_Q2] = rate
        s[bus.GYRO_SUM] = (s[bus.GYRO_SUM] + rate) & ((1 << 30) - 1)
        ceiling = ((s[bus.GYRO_LIMIT] - magnitude(raw)) * s[bus.GYRO_FADE_Q8]) >> 8
        if ceiling < 0:
            ceiling = 0
        elif ceiling > bus.FULL_Q8:
            ceiling = bus.FULL_Q8
        _doubt(s, raw, rate - turn, ceiling)
        trust = s[bus.GYRO_TRUST_Q8] + limits.TRUST_STEP_Q8
        if s[bus.FAULTS] & states.GYRO_STUCK or s[bus.IDLE_TICKS] > ticks(s, limits.HOLD_AFTER):
            trust -= 2 * limits.TRUST_STEP_Q8
        if trust > ceiling:
            trust = ceiling
        elif trust < 0:
            trust = 0
        s[bus.GYRO_TRUST_Q8] = trust
        turn += rounded((rate - turn) * trust, 8)
    s[bus.TURN_AXIS + axis.EST_Q2] = turn
