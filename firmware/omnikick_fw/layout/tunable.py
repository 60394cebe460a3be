"""Which words the service protocol may write."""

from omnikick_fw.layout import axis, bus, wheel
from omnikick_radio.dialect import inline


@inline
def is_tunable(word: int) -> bool:
    """Gains and the model may change live. Limits of speed and current, and the kicker, may not."""
    if word < bus.X_AXIS:
        result = word >= bus.TUNABLE and word < bus.END_OF_TUNABLE
    elif word < bus.FIRST_WHEEL:
        result = (word - bus.X_AXIS) % axis.SIZE >= axis.PARAMETERS
    else:
        offset = (word - bus.FIRST_WHEEL) % wheel.SIZE
        result = word < bus.END_OF_STATE and offset >= wheel.PARAMETERS and offset < wheel.PORT
    return result
