"""Times that do not depend on the tick's rate."""

from omnikick_fw.layout import bus
from omnikick_radio.dialect import inline, ptr32


@inline
def ticks(s: ptr32, ticks_of_2_ms: int) -> int:
    return ticks_of_2_ms << s[bus.RATE_SHIFT]
