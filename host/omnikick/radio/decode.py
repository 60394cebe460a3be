"""Reads a recorded stream with the robot's own parser."""

import re
from array import array
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from omnikick.errors import InputError
from omnikick.files.text import MEGABYTE, decode, read_bytes
from omnikick.layout import command, native
from omnikick.radio import formats
from omnikick.radio.messages import Action
from omnikick.robot.schema import Robot

LIMIT_BYTES = 500 * MEGABYTE
_HEX_LINE = re.compile(r"(\s*[0-9a-f]{2})*\s*", re.IGNORECASE)


def read_capture(path: Path) -> bytes:
    """The bytes of a raw capture, or of lines of hexadecimal digits. `#` starts a comment."""
    data = read_bytes(path, LIMIT_BYTES)
    lines = [line.partition("#")[0] for line in decode(data).split("\n")]
    wrong = [number for number, line in enumerate(lines) if not _HEX_LINE.fullmatch(line)]
    if not wrong and any(line.strip() for line in lines):
        return bytes.fromhex("".join("".join(lines).split()))
    if wrong and all(line.isascii() and line.replace("\t", " ").isprintable() for line in lines):
        raise InputError(
            f"{path}, line {wrong[0] + 1}:"
            f" {lines[wrong[0]][:40]!r} is not pairs of hexadecimal digits"
        )
    return data


def decode_commands(robot: Robot, data: bytes) -> Iterator[dict[str, Any]]:
    """Each accepted command, under a script's column names. Times count frames from the first."""
    parser = formats.make_parser(robot)
    out = array("i", [0] * command.WORDS)
    kinds = robot.kicker.kinds
    frames, previous = 0, None
    for _ in formats.frames_in(parser, data):
        for robot_id in range(native.MAX_ROBOTS):
            if not parser.command(robot_id, out):
                continue
            sequence, solenoid = out[command.SEQUENCE], out[command.SOLENOID]
            ahead = 0 if previous is None else (sequence - previous) & command.SEQUENCE_MASK
            frames, previous = frames + (ahead if ahead < 0x8000 else 1), sequence
            chip = 0 < solenoid <= len(kinds) and kinds[solenoid - 1] == "chip"
            action = out[command.ACTION]
            yield {
                "time_s": round(frames / formats.frame_rate_hz(robot), 4),
                "robot_id": robot_id,
                "vx_m_s": out[command.VX_MM_S] / 1000,
                "vy_m_s": out[command.VY_MM_S] / 1000,
                "omega_rad_s": out[command.OMEGA_MRAD_S] / 1000,
                "dribbler_rpm": out[command.DRIBBLER_RPM],
                "kick_m_s": 0.0 if chip else out[command.KICK_MM_S] / 1000,
                "chip_m_s": out[command.KICK_MM_S] / 1000 if chip else 0.0,
                "kick_now": out[command.FORCED],
                "solenoid": solenoid,
                "counter": out[command.COUNTER],
                "action": Action(action).name.lower() if action <= max(Action) else "unknown",
                "corrected": parser.mended,
            }
