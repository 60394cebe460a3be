"""What the virtual board and a rig say to each other, once a tick.

Each message is a fixed run of little-endian words, then the radio's bytes, then the cable's.
"""

from omnikick_fw.layout import axis, bus, wheel

_WHEELS = tuple(bus.FIRST_WHEEL + index * wheel.SIZE for index in range(bus.MAX_WHEELS))
_AXES = (bus.X_AXIS, bus.Y_AXIS, bus.TURN_AXIS)

GREETING = b"\x02omnikick\n"  # from the board, before its first message
MAX_BYTES = 256  # of radio bytes, and of cable bytes, in one message to the board

# Every message starts with these words.
RADIO_BYTES = 0
CABLE_BYTES = 1
EVENT = 2  # to the board: one of the two below; from the board: STOPPED or RESETTING
NOTE = 3  # the word that survives a reset; the rig keeps it
TICK_US = 4  # from the board: how long its tick took
FIRST_WORD = 5

INTERRUPT = 1
STOPPED = 1
RESETTING = 2

INPUTS = (
    bus.NOW_US,
    bus.GYRO_RAW,
    bus.BATTERY_RAW,
    bus.CAPACITOR_RAW,
    bus.DRIBBLER_RAW,
    bus.BEAMS,
    *(block + wheel.COUNT for block in _WHEELS),
)
PINS = (
    bus.MODE,
    bus.CHARGE,
    bus.PULSE_US,
    bus.PULSE_SOLENOID,
    bus.DRIBBLER_DUTY_Q14,
    *(block + wheel.LEVEL_A_Q14 for block in _WHEELS),
    *(block + wheel.LEVEL_B_Q14 for block in _WHEELS),
)
TRACE = (
    *(block + axis.REF_Q2 for block in _AXES),
    *(block + axis.EST_Q2 for block in _AXES),
    *(block + wheel.DUTY_Q14 for block in _WHEELS),
    *(block + wheel.SLIP_Q2 for block in _WHEELS),
    bus.DRIBBLER_DUTY_Q14,
    bus.BATTERY_MV,
    bus.CAPACITOR_DV,
    bus.BALL,
    bus.KICKS,
    bus.MODE,
    bus.FAULTS,
)
OUTPUTS = PINS + TRACE
INPUT_WORDS = FIRST_WORD + len(INPUTS)
OUTPUT_WORDS = FIRST_WORD + len(OUTPUTS)
PIN_WORDS = len(PINS)
