"""Plays a list of segments that the host has loaded, for as long as its heartbeat lasts."""

import struct
from array import array

from omnikick_fw.layout import axis, bus, limits, states, wheel
from omnikick_fw.mailbox import post
from omnikick_radio import command, service
from omnikick_radio.dialect import ptr32

_TICK_MASK = (1 << 30) - 1
_SHAKE_SHIFT = 3  # the shake may change sign every eight ticks


class Experiment:
    def __init__(self, memory: ptr32) -> None:
        self.segments = bytearray(service.MAX_SEGMENTS * service.SEGMENT_BYTES)
        self.state = service.IDLE
        self._memory = memory
        self._order = array("i", [0] * command.WORDS)

    def start(self, test: int, count: int, shaken_axis: int, charging: int) -> None:
        s = self._memory
        self._test = test
        self._count = count
        self._shake_word = bus.X_AXIS + shaken_axis * axis.SIZE + axis.SHAKE
        self._kicker = states.KICKER_READY if charging else states.KICKER_IDLE
        self._started = s[bus.TICKS]
        self._next = 0
        self._due = 0
        self._shake = 0
        self.state = service.PLAYING
        s[bus.CAPTURING] = 0
        s[bus.CAPTURED] = 0
        s[bus.CAPTURING] = states.CAPTURE_ONCE
        self._begin_segment(1)

    def heartbeat(self) -> None:
        self.poll()
        if self.state == service.PLAYING:
            self._post(1)

    def stop(self, state: int) -> None:
        if self.state == service.PLAYING:
            self.state = state
            s = self._memory
            s[bus.MAIL_RENEWS] = 0
            s[bus.LINK_AGE] = s[bus.LINK_TIMEOUT] + 2 * limits.TEST_TIMEOUT  # past both time-outs
            s[bus.CAPTURING] = 0
            s[self._shake_word] = 0

    def poll(self) -> None:
        if self.state != service.PLAYING:
            return
        s = self._memory
        elapsed = (s[bus.TICKS] - self._started) & _TICK_MASK
        if elapsed > 1 and s[bus.MODE] != states.RUNNING:
            self.stop(service.ABORTED)
        elif elapsed < self._due:
            # Bit 7 of a square is as good as random here, and the same on every run.
            slot = (elapsed >> _SHAKE_SHIFT) & 1023
            s[self._shake_word] = self._shake if (slot * slot * 37) & 128 else -self._shake
        elif self._next < self._count:
            self._begin_segment(0)
        else:
            self.stop(service.FINISHED)

    def _begin_segment(self, renews: int) -> None:
        at = self._next * service.SEGMENT_BYTES
        segment = struct.unpack_from(service.SEGMENT_FORMAT, self.segments, at)
        self._next += 1
        self._due += segment[0]
        on_stand = self._test >= states.DUTY_TEST
        for index in range(bus.MAX_WHEELS):
            word = bus.FIRST_WHEEL + index * wheel.SIZE + wheel.TEST_VALUE
            self._memory[word] = segment[1 + index] if on_stand else 0
        for index in range(3):
            self._order[command.VX_MM_S + index] = 0 if on_stand else segment[1 + index]
        self._shake = 0 if on_stand else segment[4]
        self._post(renews)

    def _post(self, renews: int) -> None:
        s = self._memory
        post(s, self._order, self._test, self._kicker, s[bus.MAIL_REQUEST], renews)
