"""ODENS: a header and five slots of speed, direction, turn rate, switches and two check bytes."""

from omnikick_radio import command
from omnikick_radio.arithmetic import signed
from omnikick_radio.dialect import micropython, ptr8, ptr16, ptr32
from omnikick_radio.papers.fixed import FixedParser, set_velocity, sine_table
from omnikick_radio.papers.hamming import check_bits, flipped_bit

HEADER = b"\xff\xc3"
HEADER_BYTES = 2
SLOTS = 5
SLOT_BYTES = 6
FRAME_BYTES = HEADER_BYTES + SLOTS * SLOT_BYTES

SPEED_STEP_MM_S = 20
OMEGA_STEP_MRAD_S = 125
CHECK_MASK = 0x9  # XORed into each check nibble, so that a slot of zeros is not clean

# The switches byte. Its low four bits are the kick's level.
DRIBBLER_FLAG = 0x80
SOLENOID_AT = 5
FORCED_FLAG = 0x10
EMPTY = 0x1F  # no command for this robot
KICK_BASE_MM_S = 500
KICK_STEP_MM_S = 400
DRIBBLER_ON_RPM = 10000


@micropython.viper
def unpack_slot(frame: ptr8, out: ptr32, sines: ptr16, slot: int) -> int:
    first = HEADER_BYTES + slot * SLOT_BYTES
    checks = frame[first + 4] | frame[first + 5] << 8
    mended = 0
    for at in range(4):
        byte = frame[first + at]
        syndrome = check_bits(byte)
        syndrome ^= ((checks >> (4 * at)) & 15) ^ CHECK_MASK
        mask = flipped_bit(syndrome, 8)
        if mask < 0:
            return -1
        mended += int(syndrome != 0)
        out[at] = byte ^ mask
    switches = out[3]
    out[command.OMEGA_MRAD_S] = signed(out[2], 8) * OMEGA_STEP_MRAD_S
    speed_mm_s = out[0] * SPEED_STEP_MM_S
    direction = out[1] << 1
    set_velocity(out, sines, speed_mm_s, direction)
    out[command.DRIBBLER_RPM] = DRIBBLER_ON_RPM if switches & DRIBBLER_FLAG else 0
    out[command.SOLENOID] = (switches >> SOLENOID_AT) & 3
    out[command.FORCED] = int(switches & FORCED_FLAG != 0)
    out[command.KICK_MM_S] = KICK_BASE_MM_S + (switches & 15) * KICK_STEP_MM_S
    return mended << 5 | (16 if switches == EMPTY else slot)


class Parser(FixedParser):
    def __init__(self, half_track_mm: int) -> None:
        super().__init__(FRAME_BYTES, HEADER, 0, SLOTS)
        self._sines = sine_table()

    def unpack(self, slot: int, out: ptr32) -> int:
        return unpack_slot(self.frame, out, self._sines, slot)
