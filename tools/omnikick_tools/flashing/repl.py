"""A board's raw REPL, through mpremote, with a deadline on every call.

mpremote's own loops can wait for ever on a board that is silent or keeps printing. Here it talks
to a stand-in for its serial port, which raises once the deadline has passed.
"""

import ast
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from mpremote import transport_serial
from mpremote.transport import TransportError, TransportExecError

from omnikick.errors import DeviceError
from omnikick.ports import Port

DEADLINE_S = 8.0
_CHATTER_BYTES = 2000

# It prints what it read when it fails, which would land among our results.
transport_serial.print = lambda *_, **__: None


class _Wire:
    def __init__(self, port: Port) -> None:
        self.port = port
        self.deadline = 0.0
        self.patient = False  # whether asking if bytes are waiting should wait for one
        self.heard = 0
        self.buffer = bytearray()

    def _fill(self, wait_s: float) -> None:
        if self.port.now() > self.deadline:
            raise TimeoutError
        data = self.port.read(wait_s)
        self.heard += len(data)
        self.buffer += data

    def inWaiting(self) -> int:  # noqa: N802 - pyserial's name
        if not self.buffer:
            self._fill(0)
        while self.patient and not self.buffer:
            self._fill(0.05)
        return len(self.buffer)

    def read(self, size: int = 1) -> bytes:
        while len(self.buffer) < size:
            self._fill(0.05)
        if self.port.now() > self.deadline:
            raise TimeoutError
        data = bytes(self.buffer[:size])
        del self.buffer[:size]
        return data

    def write(self, data: bytes) -> None:
        self.port.write(data)


class _Transport(transport_serial.SerialTransport):  # type: ignore[misc]
    def __init__(self, wire: _Wire) -> None:
        super().__init__("loop://")
        self.serial = wire

    def read_until(self, *arguments: Any, **options: Any) -> Any:
        self.serial.patient = True
        try:
            return super().read_until(*arguments, **options)
        finally:
            self.serial.patient = False


class Repl:
    def __init__(self, port: Port) -> None:
        self._wire = _Wire(port)
        self._transport = _Transport(self._wire)

    @contextmanager
    def _deadline(self, seconds: float = DEADLINE_S) -> Iterator[None]:
        wire = self._wire
        wire.deadline, wire.heard = wire.port.now() + seconds, 0
        try:
            yield
        except TransportExecError as error:
            last_line = error.error_output.strip().rpartition("\n")[2]
            if "ENOSPC" in last_line or last_line.endswith(" 28"):
                raise DeviceError(
                    "the board's store is full; delete some of your own files from it"
                ) from None
            raise DeviceError(f"the board raised {last_line}") from None
        except (TimeoutError, TransportError, struct.error):
            if wire.heard > _CHATTER_BYTES or (wire.heard and not self._transport.in_raw_repl):
                raise DeviceError(
                    "the board keeps printing but gives no MicroPython prompt. Is this the right"
                    " port? If a program ignores Ctrl-C, install the runtime again:"
                    " `omnikick runtime`."
                ) from None
            raise DeviceError(
                "the board is silent. Check the port and the cable, reset the board, or install"
                " MicroPython with `omnikick runtime`."
            ) from None

    def enter(self, soft_reset: bool = False) -> None:
        """Interrupt whatever runs. A soft reset also frees its memory and stops its timers."""
        with self._deadline(5.0):
            self._transport.in_raw_repl = False
            self._transport.enter_raw_repl(soft_reset=soft_reset)

    def run(self, code: str) -> bytes:
        with self._deadline():
            return bytes(self._transport.exec(code))

    def evaluate(self, expression: str) -> Any:
        answer = self.run(f"print(repr({expression}))")
        try:
            return ast.literal_eval(answer.decode().strip().rpartition("\n")[2])
        except (ValueError, SyntaxError):
            raise DeviceError(
                f"the board's answer was garbled: {answer[:60]!r}; check the cable"
            ) from None

    def start(self, code: str) -> bytes:
        """Start code without waiting for it. Returns what has already been read from it."""
        with self._deadline():
            self._transport.exec_raw_no_follow(code)
        return self._wire.read(len(self._wire.buffer))

    def leave(self) -> None:
        with self._deadline():
            self._transport.exit_raw_repl()
