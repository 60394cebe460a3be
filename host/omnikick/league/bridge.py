"""Turns the simulators' datagrams into commands for a `Team`."""

import math
import selectors
import socket
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from google.protobuf.message import DecodeError

from omnikick.errors import InputError
from omnikick.league import messages
from omnikick.model import kinematics
from omnikick.radio.messages import Command, require_finite
from omnikick.radio.team import Team

PORTS = {"blue": 10301, "yellow": 10302}
GRSIM_PORT = 20011
_CHIP_FROM_DEG = 10.0
_SPINNER_SHARE = 2 / 3  # grSim's dribbler is on or off; on is this share of dribbler.max_rpm
_FRESH_S = 1.0
_MOST_ERRORS = 32
# A client asks for a kick in every datagram for as long as it wants one. Each of our requests is
# good for one ball, so it is made again this often. The papers' formats need a gap to do that.
_ASK_AGAIN_S = {True: 0.1, False: 1.0}


class _UnsupportedError(InputError):
    """Well formed, but not something that these robots can do."""


@dataclass
class Counts:
    accepted: int = 0
    malformed: int = 0
    refused_commands: int = 0
    ignored: int = 0  # for the other colour, or with nothing for robots


@dataclass
class _Wish:
    heard_s: float = -math.inf
    motion: Command = Command()  # noqa: RUF009 - it is frozen
    kick: tuple[float, bool] | None = None
    kicked_s: float = -math.inf


def _parse(kind: Any, data: bytes) -> Any:
    with suppress(DecodeError):
        message = kind.FromString(data)
        if message.IsInitialized() and (message.ListFields() or not data):
            return message
    return None


class Bridge:
    def __init__(self, team: Team, colour: str | None = None) -> None:
        """With a `colour`, grSim packets for the other one are ignored."""
        self.counts = Counts()
        self._team = team
        self._colour = colour
        self._wishes = {robot_id: _Wish() for robot_id in team.ids}
        # The wheels from front left, counter-clockwise.
        order = np.argsort(np.mod(team.robot.wheels.angles_deg, 360))
        self._from_wheels = np.linalg.pinv(kinematics.drive_matrix(team.robot)[order])

    def handle(self, data: bytes) -> bytes | None:
        """Returns the response, if the datagram's protocol has one."""
        if (control := _parse(messages.RobotControl, data)) is not None:
            self.counts.accepted += 1
            return self._robot_control(control)
        if (packet := _parse(messages.GrSimPacket, data)) is None:
            self.counts.malformed += 1
        elif not packet.HasField("commands") or self._colour not in (
            None,
            "yellow" if packet.commands.isteamyellow else "blue",
        ):
            self.counts.ignored += 1
        else:
            self.counts.accepted += 1
            for order in packet.commands.robot_commands:
                self._attempt(order.id, self._grsim_command, order)
        return None

    def _attempt(
        self, robot_id: int, obey: Callable[[Any, _Wish], None], order: Any
    ) -> tuple[str, str] | None:
        """A robot whose command is refused is stopped. Returns an error's code and message."""
        wish = self._wishes.get(robot_id)
        try:
            if wish is None:
                raise _UnsupportedError(f"there is no such robot; the ids are {self._team.ids}")
            now_s = time.perf_counter()
            if now_s - wish.heard_s > self._team.expiry_s:
                wish.motion, wish.kick = Command(), None
            wish.heard_s = now_s
            obey(order, wish)
        except InputError as error:
            self.counts.refused_commands += 1
            if wish:
                self._send(robot_id, wish, Command(), 0, False)
            code = "UNSUPPORTED" if isinstance(error, _UnsupportedError) else "INVALID_VALUE"
            return code, f"robot {robot_id}: {error}"
        return None

    def _robot_control(self, control: Any) -> bytes:
        response = messages.RobotControlResponse()
        for order in control.robot_commands:
            error = self._attempt(order.id, self._robot_command, order)
            if error and len(response.errors) < _MOST_ERRORS:
                response.errors.add(code=error[0], message=error[1])
        for robot_id in sorted({order.id for order in control.robot_commands} & set(self._wishes)):
            feedback = response.feedback.add(id=robot_id)
            state = self._team.state(robot_id)
            if state and time.perf_counter() - state.received_s < _FRESH_S:
                feedback.dribbler_ball_contact = state.ball
        return bytes(response.SerializeToString())

    def _velocity_from(self, rim_speeds: Sequence[float]) -> Sequence[float]:
        if self._from_wheels.shape[1] != len(rim_speeds):
            raise _UnsupportedError("wheel velocities need a robot with four wheels")
        require_finite(**{f"wheel {n + 1}": speed for n, speed in enumerate(rim_speeds)})
        return [float(value) for value in self._from_wheels @ rim_speeds]

    def _robot_command(self, order: Any, wish: _Wish) -> None:
        motion, move = wish.motion, order.move_command
        velocity: Sequence[float] = (motion.vx_m_s, motion.vy_m_s, motion.omega_rad_s)
        if move.HasField("global_velocity"):
            raise _UnsupportedError("global velocity needs vision; send local or wheel velocities")
        if move.HasField("local_velocity"):
            local = move.local_velocity
            velocity = (local.forward, local.left, local.angular)
        elif move.HasField("wheel_velocity"):
            wheels = move.wheel_velocity
            velocity = self._velocity_from(
                [wheels.front_left, wheels.back_left, wheels.back_right, wheels.front_right]
            )
        rpm = order.dribbler_speed if order.HasField("dribbler_speed") else motion.dribbler_rpm
        require_finite(kick_angle=order.kick_angle)
        motion = Command(velocity[0], velocity[1], velocity[2], rpm)
        self._send(order.id, wish, motion, order.kick_speed, order.kick_angle >= _CHIP_FROM_DEG)

    def _grsim_command(self, order: Any, wish: _Wish) -> None:
        robot = self._team.robot
        velocity: Sequence[float] = (order.veltangent, order.velnormal, order.velangular)
        if order.wheelsspeed:
            turning = (order.wheel1, order.wheel2, order.wheel3, order.wheel4)
            velocity = self._velocity_from([rad_s * robot.wheels.radius_m for rad_s in turning])
        motion = Command(velocity[0], velocity[1], velocity[2])
        motion = replace(
            motion, dribbler_rpm=order.spinner * _SPINNER_SHARE * robot.dribbler.max_rpm
        )
        chip = math.degrees(math.atan2(order.kickspeedz, order.kickspeedx)) >= _CHIP_FROM_DEG
        self._send(order.id, wish, motion, math.hypot(order.kickspeedx, order.kickspeedz), chip)

    def _send(
        self, robot_id: int, wish: _Wish, motion: Command, kick_m_s: float, chip: bool
    ) -> None:
        require_finite(kick_speed=kick_m_s)
        team = self._team
        team.drive(robot_id, motion.vx_m_s, motion.vy_m_s, motion.omega_rad_s, motion.dribbler_rpm)
        wish.motion = motion
        kick = (round(kick_m_s, 1), chip) if kick_m_s > 0 else None
        stale = wish.heard_s - wish.kicked_s > _ASK_AGAIN_S[team.robot.radio.format == "native"]
        if kick is None:
            team.cancel_kick(robot_id)
        elif kick != wish.kick or stale:
            team.kick(robot_id, kick_m_s, chip=chip)
            wish.kicked_s = wish.heard_s
        wish.kick = kick

    def serve(
        self, servers: Sequence[socket.socket], running: Callable[[], bool] = lambda: True
    ) -> None:
        with selectors.DefaultSelector() as selector:
            for server in servers:
                selector.register(server, selectors.EVENT_READ, server)
            while running() and not self._team.wait(0):
                for key, _ in selector.select(0.1):
                    with suppress(OSError):  # a client that has gone is no concern of the robots
                        data, client = key.data.recvfrom(65535)
                        if (response := self.handle(data)) is not None:
                            key.data.sendto(response, client)
