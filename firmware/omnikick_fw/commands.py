"""Decides which decoded commands to obey, and which of them hold a new request."""

from array import array

from omnikick_fw.layout import bus, states
from omnikick_fw.mailbox import post
from omnikick_radio import command
from omnikick_radio.dialect import ptr32

# While the link is up, a frame counts only if it is at most this far ahead of the last one.
_MAX_AHEAD = 128
_COUNT_MASK = 0xFFFFFF


class Commands:
    def __init__(self, memory: ptr32) -> None:
        self.order = array("i", [0] * command.WORDS)  # the parser unpacks into this
        self._memory = memory
        self._sequence = 0
        self._counter = 0
        self._done = -1  # the last request carried out: its counter and contents
        self._done_from = 0  # and the sequence numbers of the frames that held it
        self._done_for = 0

    def link_is_up(self) -> bool:
        s = self._memory
        if s[bus.MAIL_TEST] or not s[bus.FRAMES_RECEIVED]:
            return False
        return s[bus.MAIL_RENEWS] != 0 or s[bus.LINK_AGE] < s[bus.LINK_TIMEOUT]

    def obey(self, mended: int) -> None:
        """Act on the command in `order`, which needed `mended` corrections."""
        s = self._memory
        order = self.order
        request = s[bus.MAIL_REQUEST]
        if self.link_is_up():
            ahead = (order[command.SEQUENCE] - self._sequence) & command.SEQUENCE_MASK
            if ahead > _MAX_AHEAD:
                return  # an old frame, or a second sender
            if ahead > 1:
                s[bus.FRAMES_LOST] = (s[bus.FRAMES_LOST] + ahead - 1) & _COUNT_MASK
            changed = order[command.COUNTER] != self._counter
        else:
            changed = False  # whatever the first frame holds was asked before we were listening
        self._sequence = order[command.SEQUENCE]
        self._counter = order[command.COUNTER]
        if order[command.SOLENOID] and self._is_new_kick(changed):
            request = (request + 1) & _COUNT_MASK
        action = order[command.ACTION]
        if action == command.HOLD_KICKER:
            self._done = -1  # a host signs off with this; the next may rightly repeat its frames
        if changed and action == command.CLEAR_FAULTS:
            s[bus.CLEAR_FAULTS] = 1
        s[bus.FRAMES_RECEIVED] = (s[bus.FRAMES_RECEIVED] & _COUNT_MASK) + 1
        if mended:
            s[bus.FRAMES_CORRECTED] = (s[bus.FRAMES_CORRECTED] + 1) & _COUNT_MASK
        kicker = states.KICKER_IDLE if action == command.HOLD_KICKER else states.KICKER_READY
        if action == command.DISCHARGE:
            kicker = states.KICKER_DISCHARGE
        post(s, order, states.NO_TEST, kicker, request, 1)

    def _is_new_kick(self, changed: bool) -> bool:
        """A recording played again changes the counter too, but at sequence numbers we know."""
        order = self.order
        kick = (order[command.KICK_MM_S] << 1 | order[command.FORCED]) << 2 | order[
            command.SOLENOID
        ]
        kick = kick << 4 | self._counter
        since = (self._sequence - self._done_from) & command.SEQUENCE_MASK
        if kick == self._done and since <= self._done_for + 2 * _MAX_AHEAD:
            self._done_for = max(self._done_for, since - _MAX_AHEAD)
            return False
        if changed:
            self._done = kick
            self._done_from = (self._sequence - _MAX_AHEAD) & command.SEQUENCE_MASK
            self._done_for = 0
        return changed
