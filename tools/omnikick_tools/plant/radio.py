"""One direction of a serial radio: bytes take time, and may be delayed, damaged or lost."""

import math
from collections import deque
from random import Random


class RadioPath:
    def __init__(self, baud: int, random: Random) -> None:
        self.byte_s = 10 / baud
        self.delay_s = 0.0
        self.frame_loss = 0.0
        self.byte_error_rate = 0.0
        self.burst_bytes = 1  # each error damages this many bytes in a row
        self.cut = False
        self.last_arrival_s = 0.0  # when the last whole run of bytes was in
        self._random = random
        self._queue: deque[tuple[float, bytes]] = deque()  # when each run's first byte began
        self._free_s = 0.0

    def damage(self, data: bytes) -> bytes:
        if not self.byte_error_rate:
            return data
        damaged = bytearray(data)
        start_rate = self.byte_error_rate / self.burst_bytes
        at = 0
        while True:
            if start_rate < 1:
                at += int(math.log1p(-self._random.random()) / math.log1p(-start_rate))
            if at >= len(data):
                return bytes(damaged)
            for index in range(at, min(at + self.burst_bytes, len(data))):
                damaged[index] ^= self._random.randrange(1, 256)
            at += self.burst_bytes

    def send(self, data: bytes, start_s: float) -> None:
        if self.cut or (self.frame_loss and self._random.random() < self.frame_loss):
            return
        start_s = max(start_s + self.delay_s, self._free_s)
        self._queue.append((start_s, self.damage(data)))
        self._free_s = start_s + len(data) * self.byte_s

    def next_arrival_s(self) -> float:
        return self._queue[0][0] + self.byte_s if self._queue else math.inf

    def take(self, now_s: float) -> bytes:
        """The bytes that have arrived whole by now."""
        arrived = b""
        while self._queue:
            start_s, data = self._queue[0]
            count = int((now_s - start_s) / self.byte_s + 1e-6)
            if count < len(data):
                if count > 0:
                    arrived += data[:count]
                    self._queue[0] = (start_s + count * self.byte_s, data[count:])
                break
            arrived += self._queue.popleft()[1]
            self.last_arrival_s = start_s + len(data) * self.byte_s
        return arrived
