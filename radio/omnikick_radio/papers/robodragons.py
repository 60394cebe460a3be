"""RoboDragons 2015: a 20-byte header, six slots laid out as their table 2, one byte, a footer."""

from omnikick_radio import command
from omnikick_radio.arithmetic import rounded
from omnikick_radio.dialect import micropython, ptr8, ptr16, ptr32
from omnikick_radio.papers.fixed import FixedParser, set_velocity, sine_table

HEADER = b"\xaa\x55omnikick:dragons:1"
HEADER_BYTES = 20
HEADER_TOLERANCE = 4
SLOTS = 6
SLOT_BYTES = 8
FOOTER = b"\x0d\x0a"
FRAME_BYTES = HEADER_BYTES + SLOTS * SLOT_BYTES + 3

CRC_POLYNOMIAL = 0x11D  # CRC-8/I-CODE
CRC_START = 0xFD
DRIBBLER_STEP_RPM = 1000
CLOCKWISE_FLAG = 0x08
FORCED_FLAG = 4  # of the three bits `hhh`; the other two choose the solenoid
EMPTY = 0x0F  # in the four unused bits of the seventh byte: no command in this slot
KICK_LEVELS = 255

_MRAD_PER_DEGREE_Q10 = 17872


@micropython.viper
def unpack_slot(frame: ptr8, out: ptr32, sines: ptr16, slot: int) -> int:
    first = HEADER_BYTES + slot * SLOT_BYTES
    crc = CRC_START
    for at in range(SLOT_BYTES):
        crc ^= frame[first + at]
        for _ in range(8):
            crc <<= 1
            if crc & 0x100:
                crc ^= CRC_POLYNOMIAL
    if crc:
        return -1
    spin = frame[first + 3]
    kick = frame[first + 6]
    if kick & 15:
        return 16 if kick == EMPTY else -1
    speed_mm_s = (frame[first] & 15) << 8 | frame[first + 1]
    direction = frame[first + 2] << 1 | kick >> 7
    set_velocity(out, sines, speed_mm_s, direction)
    omega = rounded(((spin & 7) << 8 | frame[first + 4]) * _MRAD_PER_DEGREE_Q10, 10)
    out[command.OMEGA_MRAD_S] = -omega if spin & CLOCKWISE_FLAG else omega
    out[command.DRIBBLER_RPM] = (spin >> 4) * DRIBBLER_STEP_RPM
    out[command.SOLENOID] = (kick >> 4) & 3
    out[command.FORCED] = int((kick >> 4) & FORCED_FLAG != 0)
    out[command.KICK_MM_S] = frame[first + 5] * command.MAX_KICK_MM_S // KICK_LEVELS
    return frame[first] >> 4


class Parser(FixedParser):
    def __init__(self, half_track_mm: int) -> None:
        super().__init__(FRAME_BYTES, HEADER, HEADER_TOLERANCE, SLOTS)
        self._sines = sine_table()

    def unpack(self, slot: int, out: ptr32) -> int:
        return unpack_slot(self.frame, out, self._sines, slot)
