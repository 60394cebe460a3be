"""One robot's command, as every format's decoder leaves it: word indices into an `array('i')`."""

VX_MM_S = 0
VY_MM_S = 1
OMEGA_MRAD_S = 2
DRIBBLER_RPM = 3
SOLENOID = 4  # 1 to 3; 0 asks for no kick and cancels an armed one
KICK_MM_S = 5
FORCED = 6  # 1: kick now; 0: kick when the ball is seen
ACTION = 7
COUNTER = 8  # changes once for each new request, be it a kick or an action
SEQUENCE = 9
POLLED = 10  # 1: this robot is to reply
WORDS = 11

NO_ACTION = 0
DISCHARGE = 1  # for as long as it is sent
CLEAR_FAULTS = 2  # once, when the counter changes
HOLD_KICKER = 3  # no charging, for as long as it is sent

COUNTER_MASK = 15
SEQUENCE_MASK = 0xFFFF
MAX_KICK_MM_S = 6500  # the league's limit on ball speed
