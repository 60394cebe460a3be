"""Frames on a board's console port, as lines of hexadecimal digits."""

import re

from omnikick.ports import Port

_FRAME = re.compile(rb"#((?:[0-9a-f]{2})+)\r*")
_KEPT_BYTES = 2000


class Cable:
    """A port that carries whole frames."""

    def __init__(self, port: Port) -> None:
        self.port = port
        self.console = b""  # the latest of everything else that the board has printed
        self._partial = b""

    def write(self, data: bytes) -> None:
        self.port.write(b"#" + data.hex().encode() + b"\n")

    def read(self, wait_s: float = 0.0) -> bytes:
        *lines, partial = (self._partial + self.port.read(wait_s)).split(b"\n")
        self._partial = partial[-_KEPT_BYTES:]
        frames = b""
        for line in lines:
            if match := _FRAME.fullmatch(line):
                frames += bytes.fromhex(match[1].decode())
            else:
                self.console = (self.console + line + b"\n")[-_KEPT_BYTES:]
        return frames

    def complaint(self) -> str | None:
        """Why the firmware is staying off, if it has said."""
        reasons = re.findall(rb"omnikick: staying off: (.*?) - run", self.console)
        return reasons[-1].decode(errors="replace") if reasons else None

    def now(self) -> float:
        return self.port.now()

    def close(self) -> None:
        self.port.close()
