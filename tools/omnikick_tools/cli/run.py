"""`run`: play a script."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from omnikick.errors import CheckError, InputError
from omnikick_tools.cli import common
from omnikick_tools.cli.common import RobotChoice

if TYPE_CHECKING:
    from omnikick.robot import Robot
    from omnikick.script import Script


def _run_on_link(
    robot: "Robot",
    script: "Script",
    links: tuple[str, ...],
    out: Path | None,
    force: bool,
    as_json: bool,
) -> None:
    from omnikick_tools.reports import folder as run_folder
    from omnikick_tools.reports.link import play_on_link

    folder = run_folder.choose(out, "link", force) if out else None
    with common.progress_bars() as update:
        result = play_on_link(
            robot, script, links, folder, lambda share: update(script.name, share, "sending")
        )
    if as_json:
        common.print_json(result)
    else:
        common.print_pairs(
            [
                ("Frames sent", result["frames_sent"]),
                ("Robots that replied", ", ".join(map(str, result["replied"])) or "none"),
                ("Faults", ", ".join(result["faults"]) or "none"),
            ]
        )
    if result["interrupted"]:
        raise KeyboardInterrupt


@click.command()
@click.argument("script")
@common.rig_option
@common.link_option
@common.out_option
@click.option(
    "--id",
    "robot_id",
    type=common.ROBOT_ID,
    help="The robot to simulate.  [default: the script's lowest]",
)
@common.plant_option
@common.force_option
@common.yes_option
@common.json_option
@common.robot_options
def run(
    script: str, rig: str | None, links: tuple[str, ...], out: Path | None, robot_id: int | None,
    plant_settings: tuple[str, ...], force: bool, yes: bool, as_json: bool, choice: RobotChoice,
) -> None:  # fmt: skip
    """Drive a script, and write samples.csv, meta.json and report.html.

    SCRIPT is a CSV file, or one of the built-in `course` and `demo`. Its columns are time_s,
    vx_m_s, vy_m_s, omega_rad_s and, optionally, robot_id, dribbler_rpm, kick_m_s, chip_m_s,
    kick_now and kick_direction_rad. A row holds until that robot's next one.

    With --link the script goes to real robots at once, and --out keeps their replies. Exits with 1
    if a robot ends the run stopped by a fault.
    """
    from omnikick.faults import Fault
    from omnikick.layout import states
    from omnikick.script import Script
    from omnikick_tools.plant import PlantOptions
    from omnikick_tools.reports import drive as report
    from omnikick_tools.reports import folder as run_folder
    from omnikick_tools.rigs.rig import open_rig

    robot, played, options = choice.load(), Script(script), PlantOptions.parse(plant_settings)
    played.check(robot)
    common.confirm_real_rig(rig, links, yes)
    if links:
        _run_on_link(robot, played, links, out, force, as_json)
        return
    rig = rig or "sim"
    if out:
        run_folder.check_free(out, force)
    interrupted = False
    with open_rig(rig, robot, options, [played.ids[0] if robot_id is None else robot_id]) as bench:
        (robot_id,) = bench.machines
        if robot_id not in played.ids:
            raise InputError(
                f"{script}: has no rows for robot {robot_id}; its ids are {played.ids}"
            )
        folder = run_folder.choose(out, "drive", force)
        try:
            with common.progress_bars() as update:
                bench.play(
                    played,
                    lambda now_s: update(
                        script, now_s / (played.duration_s or 1), f"driving on {rig}"
                    ),
                )
        except KeyboardInterrupt:
            interrupted = True
        finally:
            bench.close()  # a real robot must not wait for the report
            meta = (
                report.save_drive(folder, bench, robot_id, script, interrupted)
                if bench.recordings
                else None
            )
    if meta and as_json:
        common.print_json(
            meta["result"] | {"ran_on": meta["ran_on"], "report": folder / run_folder.REPORT}
        )
    elif meta:
        common.print_pairs([*report.figures(meta), ("Report", folder / run_folder.REPORT)])
    if interrupted:
        raise KeyboardInterrupt
    faults = int(bench.recordings[robot_id].column("faults", -1)[0])
    if stopping := Fault(faults & (states.LATCHED_FAULTS | states.LOW_BATTERY)):
        raise CheckError(f"the robot ended with {', '.join(stopping.names())}; see docs/safety.md")


COMMANDS = (run,)
