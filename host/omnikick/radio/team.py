"""A live radio link to a team of robots."""

import atexit
import random
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Self

from omnikick.errors import DeviceError, InputError
from omnikick.ports import Port
from omnikick.radio import formats
from omnikick.radio.broadcast import Broadcast
from omnikick.radio.messages import Command, RobotState
from omnikick.radio.modem import Modem
from omnikick.robot import Robot, load_robot
from omnikick.script import Script

_STOP_FRAMES = 6
_PUNCTUAL_S = 0.0006  # a later frame polls nobody: the reply could run into the next frame


class Team:
    """Broadcasts to robots at a steady rate, from a thread of its own. Any thread may call it.

    `link` is a serial port, a pyserial URL or `udp://HOST:PORT`, or several to send on all of
    them. `robot` is a robot file, a preset or a `Robot`. A command that is not repeated within
    `expiry_s` becomes a stop. Robots are polled if their replies fit; `replies` insists either way.
    `on_frame` is called with each frame's time and bytes, just before it is sent. A `script` is
    played from the first frame on, and ends the broadcast.
    """

    def __init__(
        self,
        link: str | Iterable[str | Port],
        ids: Iterable[int] = (0,),
        robot: Robot | str | Path = "default",
        *,
        expiry_s: float = 0.2,
        replies: bool | None = None,
        on_frame: Callable[[float, bytes], None] | None = None,
        script: Script | None = None,
    ) -> None:
        if not 0 < expiry_s < float("inf"):
            raise InputError(f"expiry_s is {expiry_s}; it must be a positive number of seconds")
        self.robot = robot if isinstance(robot, Robot) else load_robot(robot)
        self.frames_sent = 0
        self.frames_skipped = 0  # because this computer was too late to send them
        self.expiry_s = expiry_s
        self._on_frame = on_frame
        self._broadcast = Broadcast(
            self.robot, ids, replies, 0 if script else random.getrandbits(16)
        )
        self._script: Iterator[float] | None = None
        if script:
            script.check(self.robot)
            self._script = script.play(self._broadcast)
        self._lock = threading.Lock()
        self._closing = threading.Event()
        self._failure: BaseException | None = None
        self._stop_all()
        with ExitStack() as stack:
            self._modems = []
            for url in [link] if isinstance(link, str) else link:
                modem = Modem(url, self.robot.radio.baud)
                stack.callback(modem.close)
                self._modems.append((modem, formats.make_parser(self.robot)))
            if not self._modems:
                raise InputError("a team needs at least one link")
            self._cleanup = stack.pop_all()
        self._thread = threading.Thread(target=self._run, name="omnikick radio", daemon=True)
        self._thread.start()
        atexit.register(self.close)

    @property
    def ids(self) -> list[int]:
        return list(self._broadcast.ids)

    @property
    def problems(self) -> list[str]:
        """What is wrong with each modem that is not working now."""
        return [problem for modem, _ in self._modems if (problem := modem.problem)]

    def drive(
        self,
        robot_id: int,
        vx_m_s: float = 0.0,
        vy_m_s: float = 0.0,
        omega_rad_s: float = 0.0,
        dribbler_rpm: float = 0.0,
    ) -> None:
        """Forward, leftward and counter-clockwise, in the robot's own frame."""
        motion = Command(vx_m_s, vy_m_s, omega_rad_s, dribbler_rpm)
        with self._lock:
            self._require_open()
            self._broadcast.drive(robot_id, motion, time.perf_counter() + self.expiry_s)

    def kick(
        self,
        robot_id: int,
        speed_m_s: float,
        *,
        chip: bool = False,
        forced: bool = False,
        direction_rad: float = 0.0,
    ) -> None:
        """One kick: when the ball is seen, or at once if `forced`. It expires with the command.

        Of several solenoids, the one that points nearest to `direction_rad` is used.
        """
        with self._lock:
            self._require_open()
            self._broadcast.kick(robot_id, speed_m_s, chip, forced, direction_rad)
            now_s = time.perf_counter()
            self._broadcast.renew(robot_id, now_s, now_s + self.expiry_s)

    def cancel_kick(self, robot_id: int) -> None:
        with self._lock:
            self._broadcast.cancel_kick(robot_id)

    def discharge(self, robot_id: int, on: bool = True) -> None:
        """Empty the capacitor and keep it empty, until called with `on=False`."""
        with self._lock:
            self._broadcast.discharge(robot_id, on)

    def clear_faults(self, robot_id: int) -> None:
        with self._lock:
            self._broadcast.clear_faults(robot_id)

    def state(self, robot_id: int) -> RobotState | None:
        """The robot's latest reply, stamped by `time.perf_counter()`. None before the first."""
        return self._broadcast.states.get(robot_id)

    def wait(self, timeout_s: float | None = None) -> bool:
        """Wait for a script to end. Returns whether the broadcast is over."""
        self._thread.join(timeout_s)
        if self._failure is not None:
            self._require_open()
        return not self._thread.is_alive()

    def finish(self) -> None:
        """Begin sending the final stops, without waiting for them."""
        self._closing.set()

    def close(self) -> None:
        """Send stops, then let go of the modems."""
        self.finish()
        self._thread.join()
        self._cleanup.close()
        atexit.unregister(self.close)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _require_open(self) -> None:
        if self._closing.is_set():
            raise DeviceError("the link is closed") from self._failure

    def _stop_all(self) -> None:
        for robot_id in self._broadcast.ids:
            self._broadcast.drive(robot_id, Command(), time.perf_counter())

    def _send(self, punctual: bool, stopping: bool) -> None:
        now_s = time.perf_counter()
        with self._lock:
            if not stopping and self._script and next(self._script, None) is None:
                self._closing.set()
            if self._closing.is_set():
                self._stop_all()
                now_s = time.perf_counter()
            frame = self._broadcast.frame(now_s, poll=punctual or self._script is not None)
        if self._on_frame and self._failure is None:
            self._on_frame(now_s, frame)
        for modem, _ in self._modems:
            modem.write(frame)
        self.frames_sent += 1
        for modem, parser in self._modems:
            self._broadcast.receive(modem.read(), time.perf_counter(), parser)

    def _run(self) -> None:
        period_s = self._broadcast.period_s
        deadline = time.perf_counter()
        stops_left = _STOP_FRAMES
        while stops_left:
            time.sleep(max(0.0, deadline - time.perf_counter()))
            late_s = time.perf_counter() - deadline
            stopping = self._closing.is_set()
            try:
                self._send(late_s < _PUNCTUAL_S, stopping)
            except Exception as error:  # the robots must still be told to stop
                self._failure = error
                self._closing.set()
            stops_left -= stopping
            # Deadlines stay on one grid. Those already missed are dropped, not sent in a burst.
            missed = int(max(0.0, late_s) / period_s)
            self.frames_skipped += missed
            deadline += (1 + missed) * period_s
