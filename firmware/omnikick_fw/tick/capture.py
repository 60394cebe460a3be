"""Records chosen words of memory in every tick, as 16-bit values."""

from omnikick_fw.layout import bus, states
from omnikick_radio.dialect import halfwords, inline, ptr32, words


@inline
def capture(s: ptr32) -> None:
    if s[bus.CAPTURING]:
        rows = s[bus.CAPTURED]
        table = halfwords(
            s, bus.CAPTURE + (rows & (bus.CAPTURE_ROWS - 1)) * (bus.CAPTURE_CHANNELS // 2)
        )
        b = words(s, bus.CAPTURE_SOURCES)
        for at in range(bus.CAPTURE_CHANNELS):
            source = b[at]
            table[at] = (s[source >> 5] >> (source & 31)) & 0xFFFF
        rows = (rows + 1) & ((1 << 30) - 1)
        s[bus.CAPTURED] = rows
        if rows == bus.CAPTURE_ROWS and s[bus.CAPTURING] == states.CAPTURE_ONCE:
            s[bus.CAPTURING] = 0
