"""Plays a script to real robots, and keeps what they reply."""

import csv
import time
from collections.abc import Callable, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

from omnikick.faults import Fault
from omnikick.radio.messages import RobotState
from omnikick.radio.team import Team
from omnikick.robot import Robot
from omnikick.script import Script
from omnikick_tools.reports import folder as run_folder


def _write_replies(path: Path, replies: Sequence[RobotState], start_s: float) -> None:
    names = [field.name for field in fields(RobotState) if field.name != "received_s"]
    with open(path, "w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["time_s", *names])
        for reply in replies:
            values = (reply.received_s - start_s, *(getattr(reply, name) for name in names))
            writer.writerow(f"{value:.7g}" for value in map(float, values))


def play_on_link(
    robot: Robot,
    script: Script,
    links: Sequence[str],
    folder: Path | None,
    progress: Callable[[float], None],
) -> dict[str, Any]:
    replies: dict[tuple[int, float], RobotState] = {}
    interrupted = False
    with Team(links, script.ids, robot, script=script) as team:
        start_s = time.perf_counter()
        try:
            while not team.wait(0.008):
                progress((time.perf_counter() - start_s) / (script.duration_s or 1))
                for state in filter(None, map(team.state, script.ids)):
                    replies[state.robot_id, state.received_s] = state
        except KeyboardInterrupt:
            interrupted = True
    faults = Fault(0)
    for state in replies.values():
        faults |= state.faults
    result = {
        "frames_sent": team.frames_sent,
        "frames_skipped": team.frames_skipped,
        "replied": sorted({robot_id for robot_id, _ in replies}),
        "faults": faults.names(),
        "interrupted": interrupted,
    }
    if folder:
        run_folder.clear(folder)
        _write_replies(folder / "replies.csv", list(replies.values()), start_s)
        run_folder.write_meta(
            folder, "link", robot, links=list(links), script=script.name, result=result
        )
    return result
