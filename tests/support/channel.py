"""Sends many frames through a damaging channel to the robot's own decoder, under MicroPython."""

from dataclasses import dataclass, replace
from random import Random

import numpy as np

from omnikick.layout import command, native
from omnikick.radio.formats import make_packer
from omnikick.radio.packer import NativePacker, seal
from omnikick.robot import load_robot
from omnikick_tools.plant.radio import RadioPath
from tests.support.executors import run_micropython
from tests.support.programs import damage, random_command

_DECODE = """
import sys
from array import array
{make}
out, data, file = array("i", [0] * {words}), bytearray(4096), open("stream", "rb")
head, before = array("i", [0, 0]), 0
while size := file.readinto(data):
    at = 0
    while at < size:
        at = parser.take(data, at, size)
        if parser.code >= 0:
            for robot in range({robots}):
                if parser.command(robot, out):
                    head[0], head[1] = before + at, robot
                    sys.stdout.buffer.write(head)
                    sys.stdout.buffer.write(out)
    before += size
"""
_POOL = 1000
_MOTION = slice(2, 2 + command.DRIBBLER_RPM + 1)


def accepted(name, stream, robots):
    """A row for each accepted command: the end of its frame, the robot, and the command's words."""
    module, arguments = "omnikick_radio.stream", f"0, {(1 << native.MAX_ROBOTS + 1) - 1}"
    if name != "native":
        module, arguments = f"omnikick_radio.papers.{name}", "78"
    make = f"from {module} import Parser\nparser = Parser({arguments})"
    script = _DECODE.format(make=make, words=command.WORDS, robots=robots)
    output = run_micropython(script, [module], {"stream": stream})
    return np.frombuffer(output, "<i4").reshape(-1, 2 + command.WORDS)


@dataclass
class Damage:
    commands: int
    lost: float
    wrong: float
    false_kicks: int


def through_channel(name, frames, byte_error_rate, burst_bytes=1, robots=None, seed=0):
    """Shares of commands lost and wrongly accepted. No frame asks for a kick."""
    random, packer = Random(seed), make_packer(load_robot("default", [f"radio.format={name}"]))
    robots = robots or min(6, packer.max_robots)
    orders = (
        {n: replace(random_command(random, name), kick=None) for n in range(robots)}
        for _ in range(_POOL)
    )
    pool = b"".join(map(packer.pack, orders))
    size = len(pool) // _POOL
    truth = accepted(name, pool, robots)[:, _MOTION].reshape(_POOL, robots, -1)
    path = RadioPath(115200, random)
    path.byte_error_rate, path.burst_bytes = byte_error_rate, burst_bytes
    rows = accepted(name, path.damage(pool * (frames // _POOL)), robots)
    in_step = rows[:, 0] % size == 0
    right = in_step & (rows[:, _MOTION] == truth[(rows[:, 0] // size - 1) % _POOL, rows[:, 1]]).all(
        axis=1
    )
    total = frames * robots
    return Damage(
        total,
        1 - len(rows) / total,
        float(np.sum(~right)) / total,
        int(np.sum(rows[:, 2 + command.SOLENOID] != 0)),
    )


def wrongly_accepted(frames, seed=0):
    """Counts the wrong commands from ruined frames, noise, zeros, another team and replies."""
    random = Random(seed)
    ours, theirs = NativePacker(team=0), NativePacker(team=1)
    pool = []
    for _ in range(_POOL // 5):
        orders = {n: random_command(random, "native") for n in range(random.choice((1, 6, 11, 16)))}
        reply = seal(native.REPLY, b"\0" + random.randbytes(native.REPLY_BYTES - 1))
        pool.append((ours.pack(orders), theirs.pack(orders), reply))
    sent = {
        bytes(row[1:]) for row in accepted("native", b"".join(frame for frame, _, _ in pool), 1)
    }
    parts = []
    for count in range(frames):
        frame, foreign, reply = random.choice(pool)
        kind = count % 10
        if kind < 6:  # with the header whole, so that the decoder has to try
            parts.append(damage(random, frame, random.randint(5, 12), native.HEADER_BYTES))
        elif kind == 6:
            parts.append(
                frame[: native.HEADER_BYTES] + random.randbytes(len(frame) - native.HEADER_BYTES)
            )
        elif kind == 7:
            parts.append(frame[: native.HEADER_BYTES * (count % 20 < 10)].ljust(len(frame), b"\0"))
        else:
            parts.append(damage(random, foreign if kind == 8 else reply, random.randint(0, 6)))
    return sum(bytes(row[1:]) not in sent for row in accepted("native", b"".join(parts), 1))
