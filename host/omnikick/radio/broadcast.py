"""What a team is to be sent, frame by frame, and what it has replied.

This has no clock and no port of its own, so that a live link, a script and a rig all share it.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

from omnikick.errors import InputError
from omnikick.layout import limits, native
from omnikick.radio import formats
from omnikick.radio.messages import Action, Command, Kick, RobotState, parse_reply, require_finite
from omnikick.robot.schema import Robot

_INSISTENT_FRAMES = 4  # a request that acts at once is repeated, in case a frame is lost
_DISCHARGE_AFTER_S = limits.DISCHARGE_AFTER * 0.002

Request = Kick | Action


@dataclass
class _Slot:
    quiet_frames: int  # still to go before the next request
    motion: Command = Command()  # noqa: RUF009 - it is frozen
    expires_s: float = math.inf
    discharging: bool = False
    active: Request | None = None
    frames_left: int = 0  # for which `active` must still be sent
    withdrawn: bool = False
    waiting: Request | None = None
    counter: int = 0


def choose_solenoid(robot: Robot, chip: bool, direction_rad: float = 0.0) -> int:
    """The solenoid of that kind that points nearest to `direction_rad`, counted from 1."""
    kind = "chip" if chip else "straight"
    kicker = robot.kicker
    directions = kicker.directions_deg or [0.0] * len(kicker.kinds)
    candidates = [index for index, its_kind in enumerate(kicker.kinds) if its_kind == kind]
    if not candidates:
        raise InputError(f"this robot has no {kind} kicker: kicker.kinds is {kicker.kinds}")
    return 1 + min(
        candidates,
        key=lambda n: abs(math.remainder(math.radians(directions[n]) - direction_rad, math.tau)),
    )


class Broadcast:
    def __init__(
        self, robot: Robot, ids: Iterable[int], replies: bool | None = None, sequence: int = 0
    ) -> None:
        self.robot = robot
        self.ids = sorted(set(ids))
        self._packer = formats.make_packer(robot, sequence)
        self._packer.check_ids(self.ids)
        if not self.ids:
            raise InputError("a team needs at least one robot id")
        self.polls = formats.check_airtime(robot, len(self.ids), replies)
        self.period_s = 1 / formats.frame_rate_hz(robot)
        self.states: dict[int, RobotState] = {}
        self._parser = formats.make_parser(robot)
        # A robot takes the first frame that it hears as old news, so that one asks for nothing.
        self._slots = {n: _Slot(max(1, self._packer.gap_frames)) for n in self.ids}
        self._turn = 0

    def _slot(self, robot_id: int) -> _Slot:
        if robot_id not in self._slots:
            raise InputError(f"robot {robot_id} is not in this team; its ids are {self.ids}")
        return self._slots[robot_id]

    def drive(self, robot_id: int, motion: Command, expires_s: float = math.inf) -> None:
        """Send this motion and dribbler speed until `expires_s`."""
        if motion.vy_m_s and self.robot.wheel_count == 2:
            raise InputError(
                f"vy_m_s is {motion.vy_m_s:g}, but a robot with two wheels cannot move sideways;"
                " allowed: 0"
            )
        self._packer.check(motion)
        slot = self._slot(robot_id)
        slot.motion, slot.expires_s = motion, expires_s

    def renew(self, robot_id: int, now_s: float, expires_s: float) -> None:
        """Give a request time to be sent, without reviving a motion that has expired."""
        slot = self._slot(robot_id)
        if now_s >= slot.expires_s:
            slot.motion, slot.expires_s = Command(), expires_s

    def kick(
        self,
        robot_id: int,
        speed_m_s: float,
        chip: bool = False,
        forced: bool = False,
        direction_rad: float = 0.0,
    ) -> None:
        """One request. It stands until it is cancelled or replaced, or the motion expires."""
        require_finite(direction_rad=direction_rad)
        kick = Kick(speed_m_s, choose_solenoid(self.robot, chip, direction_rad), forced)
        self._packer.check(Command(kick=kick))
        slot = self._slot(robot_id)
        slot.waiting, slot.withdrawn = kick, False

    def cancel_kick(self, robot_id: int, keep_forced: bool = False) -> None:
        """With `keep_forced`, a forced kick is still sent for its few frames."""
        slot = self._slot(robot_id)
        slot.withdrawn = True
        if isinstance(slot.active, Kick) and not keep_forced:
            slot.frames_left = 0
        if isinstance(slot.waiting, Kick) and not (keep_forced and slot.waiting.forced):
            slot.waiting = None

    def _require_native(self, what: str) -> None:
        if self.robot.radio.format != "native":
            raise InputError(f"the {self.robot.radio.format} format cannot {what}; only native can")

    def clear_faults(self, robot_id: int) -> None:
        self._require_native("clear faults")
        self._slot(robot_id).waiting = Action.CLEAR_FAULTS

    def discharge(self, robot_id: int, on: bool = True) -> None:
        self._require_native("ask for a discharge")
        self._slot(robot_id).discharging = on

    def _advance(self, slot: _Slot) -> None:
        """Finish the request in hand, and start the next, when their frame counts allow."""
        finished = slot.withdrawn or slot.waiting is not None or slot.active is Action.CLEAR_FAULTS
        if slot.active is not None and finished and slot.frames_left <= 0:
            slot.active = None
            slot.quiet_frames = self._packer.gap_frames
        if slot.active is None and slot.waiting is not None and slot.quiet_frames <= 0:
            slot.active, slot.waiting = slot.waiting, None
            slot.counter += 1
            at_once = not isinstance(slot.active, Kick) or slot.active.forced
            slot.frames_left = max(self._packer.kick_frames, _INSISTENT_FRAMES * at_once)
        slot.frames_left -= 1
        slot.quiet_frames -= 1

    def _command(self, robot_id: int, now_s: float) -> Command:
        slot = self._slots[robot_id]
        motion, action = slot.motion, Action.NONE
        if now_s >= slot.expires_s:
            self.cancel_kick(robot_id)
            forgotten = now_s >= slot.expires_s + _DISCHARGE_AFTER_S
            motion, action = Command(), Action.DISCHARGE if forgotten else Action.HOLD_KICKER
        if slot.discharging:
            self.cancel_kick(robot_id)
            action = Action.DISCHARGE
        self._advance(slot)
        if isinstance(slot.active, Kick):
            return replace(motion, kick=slot.active, counter=slot.counter)
        return replace(motion, action=slot.active or action, counter=slot.counter)

    def frame(self, now_s: float, poll: bool = True) -> bytes:
        polled = None
        if self.polls and poll:
            polled = self.ids[self._turn % len(self.ids)]
            self._turn += 1
        return self._packer.pack({n: self._command(n, now_s) for n in self.ids}, polled)

    def receive(self, data: bytes, now_s: float, parser: formats.AnyParser | None = None) -> None:
        """Take bytes from the robots. A second modem needs a `parser` of its own."""
        parser = parser or self._parser
        for _ in formats.frames_in(parser, data):
            if parser.code == native.REPLY:
                state = parse_reply(parser.frame, now_s)
                self.states[state.robot_id] = state
