"""Service requests, sent again until they are answered."""

import struct
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from omnikick.errors import CheckError, DeviceError, InputError
from omnikick.faults import Fault, Mode, StopCause
from omnikick.layout import bus, is_tunable, limits, native, service, store
from omnikick.params import compile_parameters
from omnikick.params.settings import (
    Settings,
    checksum_of,
    decode_settings,
    description_end,
    encode_settings,
)
from omnikick.ports import Port
from omnikick.radio import formats
from omnikick.radio.packer import seal
from omnikick.robot.schema import Robot
from omnikick.service.cable import Cable
from omnikick_radio.stream import Parser

_REQUEST_DATA = native.LONG_REQUEST_BYTES - service.DATA
_RESPONSE_DATA = native.LONG_RESPONSE_BYTES - service.DATA
_DISCHARGE_S = 25.0
_REFUSALS = {
    service.UNKNOWN_OPERATION: "its firmware is too old for this; run `omnikick flash`",
    service.OUT_OF_RANGE: "the request was out of range",
    service.NOT_STOPPED: "it is not stopped; is a team link still driving it?",
    service.DAMAGED: "the settings arrived damaged, or were made for other firmware",
    service.FAULTED: "it has a fault or is in maintenance; `omnikick status` names it",
    service.STORE_FAILED: "it could not write to its flash",
}


class SilenceError(DeviceError):
    """The port works, but no firmware answers on it."""


class RefusedError(CheckError):
    def __init__(self, status: int) -> None:
        super().__init__(f"the robot refused: {_REFUSALS.get(status, f'status {status}')}")
        self.status = status


@dataclass(frozen=True)
class Hello:
    protocol: int
    robot_id: int
    last_stop: StopCause
    layout_id: int
    build_id: int
    settings_checksum: int
    settings_bytes: int
    free_bytes: int
    runtime: tuple[int, int, int]
    version: str


class ServiceClient:
    """With a `Cable` it reaches whichever robot is there. A radio needs `robot` and an id."""

    def __init__(
        self, port: Port, robot: Robot | None = None, robot_id: int = service.ANY_ROBOT
    ) -> None:
        self.port = port
        self.patience_s = 3.0
        self._robot_id = robot_id
        self._team = robot.radio.team if robot else 0
        self._radio = None if isinstance(port, Cable) else robot
        if self._radio and self._radio.radio.format != "native":
            raise InputError(
                'service messages need radio.format = "native"; use the robot\'s cable'
            )
        self._parser = Parser(self._team, 1 << native.SHORT_RESPONSE | 1 << native.LONG_RESPONSE)
        self.tag = 0
        self._settings: Settings | None = None

    def request(self, operation: int, data: bytes = b"") -> bytes:
        """The frame of a new request."""
        self.tag = (self.tag + 1) & 255
        body = bytes([self._team, self._robot_id, self.tag, operation]) + data
        short = len(body) <= native.SHORT_REQUEST_BYTES
        return seal(native.SHORT_REQUEST if short else native.LONG_REQUEST, body)

    def responses(self, wait_s: float) -> Iterator[tuple[int, int, bytes]]:
        """The tag, status and data of each response that arrives within `wait_s`."""
        deadline = self.port.now() + wait_s
        while (left_s := deadline - self.port.now()) > 1e-9:
            for _ in formats.frames_in(self._parser, self.port.read(left_s)):
                body = bytes(
                    self._parser.frame[
                        native.HEADER_BYTES : self._parser.size - native.TRAILER_BYTES
                    ]
                )
                if self._robot_id in (service.ANY_ROBOT, body[service.ROBOT]):
                    yield body[service.TAG], body[service.OPERATION], body[service.DATA :]

    def round_trip_s(self, request: int, response: int) -> float:
        """How long to leave the line alone after a request, by the codes of the two frames."""
        if self._radio is None:
            return 0.0
        size = native.frame_bytes(request) + native.frame_bytes(response)
        return formats.airtime_s(self._radio, size) + 0.012

    def call(self, operation: int, data: bytes = b"", hurry: bool = False) -> bytes:
        """Returns the response's data. `hurry` asks again sooner, for a short response."""
        frame = self.request(operation, data)
        wait_s = self.round_trip_s(frame[0] & 31, native.LONG_RESPONSE) or 0.3
        if hurry:
            wait_s = self.round_trip_s(frame[0] & 31, native.SHORT_RESPONSE) or 0.03
        deadline = self.port.now() + self.patience_s
        while self.port.now() < deadline:
            self.port.write(frame)
            for tag, status, answer in self.responses(min(wait_s, self.patience_s)):
                if tag == self.tag:
                    if status != service.OK:
                        raise RefusedError(status)
                    return answer
            wait_s *= 1 if hurry else 1.5  # in case the line is only slow
        complaint = self.port.complaint() if isinstance(self.port, Cable) else None
        raise SilenceError(
            f"the robot is staying off: {complaint}. Run `omnikick flash`."
            if complaint
            else "the robot does not answer; check its power, the port, and that it is flashed"
        )

    def pause(self, seconds: float) -> None:
        for _ in self.responses(seconds):
            pass

    def hello(self) -> Hello:
        fields = struct.unpack_from(service.HELLO_FORMAT, self.call(service.HELLO))
        protocol, robot_id, cause, layout_id, build_id, checksum, size, free = fields[:8]
        version = fields[11].rstrip(b"\0").decode(errors="replace")
        return Hello(
            protocol,
            robot_id,
            StopCause(cause),
            layout_id,
            build_id,
            checksum,
            size,
            free,
            fields[8:11],
            version,
        )

    def last_exception(self) -> str:
        return self.call(service.LAST_STOP).rstrip(b"\0").decode(errors="replace").strip()

    def read_bytes(self, start_word: int, words: int) -> bytes:
        data = b""
        for at in range(start_word, start_word + words, _RESPONSE_DATA // 4):
            count = min(_RESPONSE_DATA // 4, start_word + words - at)
            data += self.call(service.READ, struct.pack(service.SPAN_FORMAT, at, count))[
                : 4 * count
            ]
        return data

    def read(self, word: int) -> int:
        return int.from_bytes(self.read_bytes(word, 1), "little", signed=True)

    def write(self, words: Mapping[int, int]) -> None:
        pairs = [struct.pack(service.WRITE_FORMAT, *pair) for pair in words.items()]
        most = (_REQUEST_DATA - 1) // service.WRITE_BYTES
        for at in range(0, len(pairs), most):
            batch = pairs[at : at + most]
            self.call(service.WRITE, bytes([len(batch)]) + b"".join(batch))

    def faults(self) -> Fault:
        return Fault(self.read(bus.FAULTS))

    def clear_faults(self) -> None:
        self.call(service.CLEAR)

    def wait_until_stopped(self, timeout_s: float = 3.0) -> None:
        deadline = self.port.now() + timeout_s
        while self.read(bus.MODE) != Mode.OFF:
            if self.port.now() > deadline:
                raise RefusedError(service.NOT_STOPPED)
            self.pause(0.03)

    def make_safe(self) -> float:
        """Stop the robot and discharge it. Returns the volts that are left when it gives up.

        It then ignores commands until `resume` or a reboot.
        """
        self.call(service.MAINTAIN, b"\1")
        self.wait_until_stopped()
        started, ticks = self.port.now(), self.read(bus.TICKS)
        while (left_dv := self.read(bus.CAPACITOR_DV)) > limits.SAFE_DV or self.read(
            bus.BLIND_PULSES
        ):
            waited_s = (self.read(bus.TICKS) - ticks) % 2**30 / self.read(bus.TICK_HZ)
            blocked = waited_s > 1 and self.read(bus.BALL)
            if blocked or waited_s > _DISCHARGE_S or self.port.now() - started > 10 * _DISCHARGE_S:
                unknown = left_dv <= limits.SAFE_DV  # the sense wire is suspect
                return (self.read(bus.TARGET_DV) if unknown else left_dv) / 10
            self.pause(0.1)
        return left_dv / 10

    def resume(self) -> None:
        self.call(service.MAINTAIN, b"\0")

    def reboot(self) -> None:
        self._settings = None
        self.call(service.REBOOT)

    def stored_settings(self) -> Settings:
        """What is in the board's flash. The firmware verified it when it booted."""
        data = b""
        while len(data) < (description_end(data) if data else 1):
            data += self.call(
                service.FETCH, struct.pack(service.SPAN_FORMAT, len(data), _RESPONSE_DATA)
            )
        return decode_settings(data, verify=False)

    @property
    def settings(self) -> Settings:
        """What the robot is running: its stored settings, with the changes made through `apply`."""
        if self._settings is None:
            hello = self.hello()
            if hello.layout_id != store.LAYOUT_ID:
                raise DeviceError("the robot runs another firmware version; run `omnikick flash`")
            self._settings = self.stored_settings()
            self.apply(self._settings.robot, everything=True)  # undo another program's live changes
        return self._settings

    def apply(self, robot: Robot, everything: bool = False) -> None:
        """Change gains and the model, live and until the next reboot."""
        old, new = compile_parameters(self.settings.robot), compile_parameters(robot)
        changed = [word for word in range(len(new)) if old[word] != new[word]]
        if not all(map(is_tunable, changed)):
            raise InputError(
                "only gains, the model of body and wheels, and the acceleration limits can change"
                " while the robot runs; for other keys use `omnikick flash`"
            )
        words = filter(is_tunable, range(len(new))) if everything else changed
        self.write({word: new[word] for word in words})
        self._settings = replace(self.settings, robot=robot)

    def save(self, robot: Robot) -> None:
        """Store this robot in the board's flash, for its next boot. It must be stopped."""
        data = encode_settings(replace(self.settings, robot=robot))
        size = _REQUEST_DATA - struct.calcsize(service.SPAN_FORMAT)
        for at in range(0, len(data), size):
            part = data[at : at + size]
            self.call(service.STAGE, struct.pack(service.SPAN_FORMAT, at, len(part)) + part)
        patience_s, self.patience_s = self.patience_s, limits.SAVE_WATCHDOG_MS / 1000
        try:
            self._commit(len(data))
        finally:
            self.patience_s = patience_s
        if self.hello().settings_checksum != checksum_of(data):
            raise DeviceError("the robot did not keep the new settings")

    def _commit(self, size: int) -> None:
        span = struct.pack(service.SPAN_FORMAT, size, 0)
        try:
            self.call(service.SAVE, span)
        except RefusedError as refusal:
            if refusal.status != service.NOT_STOPPED:
                raise
            self.pause(0.05)  # a discharge pulse was under way; the robot now holds off the next
            self.call(service.SAVE, span)
