"""Streams live values to PlotJuggler's UDP server, as JSON."""

import json
import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from omnikick.errors import InputError
from omnikick.ports import parse_address
from omnikick.service.experiment import Watcher

DEFAULT_PORT = 9870


@contextmanager
def stream_to(address: str | None) -> Iterator[Watcher | None]:
    """Sending never waits and never fails, so a slow plot cannot hold up a stop."""
    if address is None:
        yield None
        return
    host, port = parse_address(address, DEFAULT_PORT)
    try:
        peer = (socket.gethostbyname(host), port)
    except (OSError, UnicodeError) as error:
        raise InputError(f"--plot {address}: {error}") from None
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
        sender.setblocking(False)

        def send(elapsed_s: float, values: dict[str, float]) -> None:
            with suppress(OSError):
                sender.sendto(
                    json.dumps({"timestamp": time.time(), "trial_s": elapsed_s, **values}).encode(),
                    peer,
                )

        yield send
