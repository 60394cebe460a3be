"""Compares what a second receiver hears with what was sent (Owaribito, section 5)."""

import queue
import statistics
from array import array
from collections import deque
from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path

from omnikick.layout import command, native
from omnikick.ports import open_port
from omnikick.radio import formats
from omnikick.radio.team import Team
from omnikick.robot.schema import Robot
from omnikick.script import Script

_LOST_AFTER_S = 1.0
_LAST_WAIT_S = 0.25
_MOTION = slice(command.VX_MM_S, command.DRIBBLER_RPM + 1)


@dataclass(frozen=True)
class Counts:
    sent: int
    clean: int
    corrected: int
    lost: int


@dataclass(frozen=True)
class LinkReport:
    frames: Counts
    bytes: Counts  # corrected: damaged, in a frame that got through; lost: all of one that did not
    wrong_frames: int  # accepted, but not as sent; they are among the lost too
    latency_median_s: float | None  # from handing a frame to the modem until its last byte is heard
    latency_max_s: float | None


class Monitor:
    """Call `sent` and `heard` in order of time, on one clock."""

    def __init__(self, robot: Robot) -> None:
        self._robot = robot
        self._parser = formats.make_parser(robot)
        self._reference = formats.make_parser(robot)
        self._pending: deque[tuple[float, bytes, object]] = deque()
        self._recent = b""
        self._latencies = array("d")
        self._frames = self._bytes = self._good_bytes = 0
        self._corrected_frames = self._corrected_bytes = self._wrong = 0

    def _meaning(self, parser: formats.AnyParser) -> object:
        if self._robot.radio.format == "native":
            return bytes(parser.frame[native.HEADER_BYTES : parser.size])
        out = array("i", [0] * command.WORDS)
        return [(n, out[_MOTION]) for n in range(native.MAX_ROBOTS) if parser.command(n, out)]

    def sent(self, time_s: float, frame: bytes) -> None:
        for _ in formats.frames_in(self._reference, frame):
            self._pending.append((time_s, frame, self._meaning(self._reference)))
        self._frames += 1
        self._bytes += len(frame)
        while self._pending and self._pending[0][0] < time_s - _LOST_AFTER_S:
            self._pending.popleft()

    def heard(self, time_s: float, data: bytes) -> None:
        stream = self._recent + data
        for end in formats.frames_in(self._parser, data):
            if self._parser.code <= native.MAX_ROBOTS:
                end += len(self._recent)
                self._match(time_s, stream[max(0, end - self._parser.size) : end])
        self._recent = stream[-native.MAX_FRAME_BYTES :]

    def _match(self, time_s: float, raw: bytes) -> None:
        meaning = self._meaning(self._parser)
        matches = [index for index, entry in enumerate(self._pending) if entry[2] == meaning]
        if not matches:
            self._wrong += self._is_wrong(meaning)
            return
        for _ in range(matches[0]):
            self._pending.popleft()
        sent_s, frame, _ = self._pending.popleft()
        damaged = sum(a != b for a, b in zip(raw, frame, strict=False))
        self._latencies.append(time_s - sent_s)
        self._good_bytes += len(frame)
        self._corrected_bytes += damaged
        self._corrected_frames += bool(damaged)

    def _is_wrong(self, meaning: object) -> bool:
        """A frame of a paper's format that merely dropped some slots is lost, but not wrong."""
        if not isinstance(meaning, list):
            return True
        sent = [entry[2] for entry in self._pending if isinstance(entry[2], list)]
        return not any(all(slot in slots for slot in meaning) for slots in sent)

    def report(self) -> LinkReport:
        good = len(self._latencies)
        return LinkReport(
            Counts(
                self._frames,
                good - self._corrected_frames,
                self._corrected_frames,
                self._frames - good,
            ),
            Counts(
                self._bytes,
                self._good_bytes - self._corrected_bytes,
                self._corrected_bytes,
                self._bytes - self._good_bytes,
            ),
            self._wrong,
            statistics.median(self._latencies) if good else None,
            max(self._latencies, default=None),
        )


def watch_link(
    robot: Robot,
    links: Sequence[str],
    receiver: str,
    traffic: Script | Sequence[int],
    seconds: float,
    capture: Path | None = None,
) -> tuple[LinkReport, bool]:
    """Play a script, or send stops to some ids for `seconds`. Also says if Ctrl-C ended it."""
    monitor = Monitor(robot)
    sent: queue.SimpleQueue[tuple[float, bytes]] = queue.SimpleQueue()
    script = traffic if isinstance(traffic, Script) else None
    ids = traffic.ids if isinstance(traffic, Script) else traffic
    with ExitStack() as stack:
        port = stack.enter_context(closing(open_port(receiver, robot.radio.baud)))
        file = stack.enter_context(open(capture, "wb")) if capture else None

        def listen(until_s: float) -> None:
            while port.now() < until_s:
                data = port.read(0.01)
                heard_s = port.now()
                while not sent.empty():
                    monitor.sent(*sent.get())
                monitor.heard(heard_s, data)
                if file:
                    file.write(data)

        team = stack.enter_context(
            Team(links, ids, robot, on_frame=lambda *frame: sent.put(frame), script=script)
        )
        interrupted = False
        try:
            listen(port.now() + (script.duration_s if script else seconds))
        except KeyboardInterrupt:
            interrupted = True
        team.finish()
        while not team.wait(0):
            listen(port.now() + 0.01)
        listen(port.now() + _LAST_WAIT_S)
    return monitor.report(), interrupted
