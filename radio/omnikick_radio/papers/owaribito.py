"""Owaribito: a header and five slots of left speed, right speed and a Hamming byte."""

from omnikick_radio import command
from omnikick_radio.arithmetic import signed
from omnikick_radio.dialect import inline, micropython, ptr8, ptr32
from omnikick_radio.papers.fixed import FixedParser
from omnikick_radio.papers.hamming import check_bits, flipped_bit, parity

HEADER = b"\x80\x7e"
HEADER_BYTES = 2
SLOTS = 5
SLOT_BYTES = 3
FRAME_BYTES = HEADER_BYTES + SLOTS * SLOT_BYTES
RATE_HZ = 20

SPEED_STEP_MM_S = 25
# The top two bits of the Hamming byte. Any other pair is an error.
PRESENT = 0x80
EMPTY = 0x40


@inline
def hamming_bits(speeds: int) -> int:
    """Five check bits, and a sixth that makes the parity of all 22 even."""
    check = check_bits(speeds)
    odd = parity(speeds << 5 | check)
    return odd << 5 | check


@micropython.viper
def unpack_slot(frame: ptr8, out: ptr32, half_track_mm: int, slot: int) -> int:
    first = HEADER_BYTES + slot * SLOT_BYTES
    speeds = frame[first] | frame[first + 1] << 8
    mark = frame[first + 2] & 0xC0
    syndrome = hamming_bits(speeds)
    syndrome ^= frame[first + 2] & 0x3F
    mended = parity(syndrome)
    mask = flipped_bit(syndrome & 31, 16)
    if mask < 0 or (syndrome != 0 and mended == 0) or (mark != PRESENT and mark != EMPTY):
        return -1
    speeds ^= mask
    left = signed(speeds, 8) * SPEED_STEP_MM_S
    right = signed(speeds >> 8, 8) * SPEED_STEP_MM_S
    out[command.VX_MM_S] = (left + right) >> 1
    out[command.VY_MM_S] = 0
    out[command.OMEGA_MRAD_S] = (right - left) * 500 // half_track_mm
    out[command.DRIBBLER_RPM] = 0
    out[command.SOLENOID] = 0
    return mended << 5 | (slot if mark == PRESENT else 16)


class Parser(FixedParser):
    def __init__(self, half_track_mm: int) -> None:
        super().__init__(FRAME_BYTES, HEADER, 0, SLOTS)
        self._half_track_mm = half_track_mm

    def unpack(self, slot: int, out: ptr32) -> int:
        return unpack_slot(self.frame, out, self._half_track_mm, slot)
