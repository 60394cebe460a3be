"""Thresholds that are the same on every robot. Times are in ticks of 2 ms."""

WATCHDOG_MS = 250
SAVE_WATCHDOG_MS = 8000  # while writing to flash, with the outputs off
MAIN_LOOP_TIMEOUT = 50
TEST_TIMEOUT = 50  # without a heartbeat
MAX_AGE = 1 << 20  # counters of age stop here
STOPPED_Q2 = 200  # 50 mm/s: braking may end below this speed
STOPPED_TURN_Q2 = 2000
SETTLE_TIMEOUT = 50  # or this long after the reference has reached zero

# A tick is late after 1.5 periods. Each late tick scores, each punctual one takes a point off.
LATE_POINTS = 50
LATE_LIMIT = 125
STALLED_US = 10000  # one gap this long is enough

HOLD_AFTER = 75  # at a standstill the robot holds by its wheels, so gyro bias cannot turn it
REST_BITS = 7  # the bias is the mean of 128 ticks at rest
REST_COUNTS = 2  # a wheel that moves further is not at rest
REST_AGREEMENT_Q2 = 32  # two windows must agree this well: a hand is never so steady
BIAS_DRIFT_Q2 = 48  # a mean further than this from the bias is a turn,
BIAS_RELEARN_WINDOWS = 64  # unless it stays the same for this long
MAX_BIAS_Q2 = 1400
TRUST_STEP_Q8 = 8
GYRO_FROZEN_AFTER = 15
GYRO_FROZEN_GAP_Q2 = 800  # tolerated between wheels and a gyro whose reading never changes
GYRO_GAP_Q2 = 10000  # and a live one: slipping wheels do part from it by a few rad/s
FREE_TURN_SLIP_Q2 = 12000  # past this gap the wheels are held back towards the gyro
GYRO_AGREEMENT_Q2 = 1200
GYRO_DOUBT_LIMIT = 120
GYRO_DOUBT_STEP = 4

SLIPPING_Q2 = 240
WATCH_SPEED_Q2 = 120  # a wheel asked for less is not expected to move
SILENT_LIMIT = 125
CONTRARY_Q2 = 600
CONTRARY_LIMIT = 75
RUNAWAY_Q2 = 4800
RUNAWAY_LIMIT = 50
BATTERY_LIMIT = 500

SAFE_DV = 100  # discharging ends below this
DISCHARGE_AFTER = 5000  # without a link
DISCHARGE_INTERVAL = 25
MAX_DISCHARGE_PULSES = 400  # so that a charger stuck on cannot cook the solenoid
BLIND_PULSES = 250  # when the voltage cannot be measured
RISE_DV = 50
RISE_LIMIT = 500
DROP_DV = 10
OVER_LIMIT = 2

DRIBBLER_STALL_LIMIT = 100
DRIBBLER_REST = 250
