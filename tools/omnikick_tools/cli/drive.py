"""Commands that drive robots."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from omnikick.errors import CheckError, InputError
from omnikick_tools.cli import common
from omnikick_tools.cli.common import FILE, RobotChoice

if TYPE_CHECKING:
    from omnikick.robot import Robot
    from omnikick.script import Script


def _confirm_real_rig(rig: str | None, links: tuple[str, ...], yes: bool) -> None:
    from omnikick_tools.rigs.rig import check_rig_name

    common.one_of_rig_and_link(rig, links)
    if check_rig_name(rig or "sim") == "robot":
        common.confirm_motion(yes, "The robot will move, and may charge and kick.")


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
    _confirm_real_rig(rig, links, yes)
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


@click.command()
@common.rig_option
@common.link_option
@click.option(
    "--listen",
    multiple=True,
    metavar="HOST:PORT",
    help="Repeatable. Every port takes both protocols."
    "  [default: ports 10301, 10302 and 20011 on 127.0.0.1]",
)
@click.option(
    "--colour",
    type=click.Choice(["blue", "yellow"]),
    help="Serve only this team.  [default: either]",
)
@click.option("--ids", help="Robot ids, such as 0,2,5-7.  [default: the fleet's, or 0]")
@click.option("--fleet", type=FILE, metavar="FILE", help="Take the robots from a fleet file.")
@common.plant_option
@common.yes_option
@common.json_option
@common.robot_options
def bridge(
    rig: str | None, links: tuple[str, ...], listen: tuple[str, ...], colour: str | None,
    ids: str | None, fleet: Path | None, plant_settings: tuple[str, ...], yes: bool, as_json: bool,
    choice: RobotChoice,
) -> None:  # fmt: skip
    """Let an AI that was written for the league's simulators drive robots or a rig.

    It serves RobotControl and grSim packets over UDP until Ctrl-C, and then prints what it counted.
    Anyone who can reach the port can drive the robots.
    """
    import sys
    from contextlib import ExitStack

    from omnikick.league.bridge import GRSIM_PORT, PORTS, Bridge
    from omnikick.ports import LOOPBACK, listen_udp, parse_address
    from omnikick_tools.flashing.fleet import read_fleet
    from omnikick_tools.live import open_team

    _confirm_real_rig(rig, links, yes)
    if fleet and ids:
        raise click.UsageError("give --ids or --fleet, not both")
    if fleet:
        robots = {m.robot_id: m.robot for m in read_fleet(fleet, choice.source, choice.overrides)}
    else:
        robots = dict.fromkeys(common.parse_ids(ids or "0"), choice.load())
    ports = [port for name, port in PORTS.items() if colour in (None, name)]
    addresses = [parse_address(text) for text in listen] or [
        (LOOPBACK, p) for p in (*ports, GRSIM_PORT)
    ]
    sys.setswitchinterval(0.0005)  # so that a rig's thread cannot keep a datagram waiting
    with ExitStack() as stack:
        servers = [stack.enter_context(listen_udp(address)) for address in addresses]
        team = stack.enter_context(
            open_team(next(iter(robots.values())), robots, links, rig, plant_settings)
        )
        server = Bridge(team, colour)
        where = ", ".join("{}:{}".format(*each.getsockname()) for each in servers)
        common.say(f"Listening on {where} for robots {team.ids}. Ctrl-C stops them and ends.")
        try:
            server.serve(servers)
        finally:
            team.finish()
            if as_json:
                common.print_json(vars(server.counts))
            else:
                common.print_pairs(
                    (name.replace("_", " ").capitalize(), n)
                    for name, n in vars(server.counts).items()
                )


@click.command()
@common.rig_option
@common.link_option
@click.option(
    "--id", "robot_id", type=common.ROBOT_ID, default=0, show_default=True, help="The robot's id."
)
@click.option(
    "--max-speed",
    type=click.FloatRange(0.05, 3),
    default=0.5,
    show_default=True,
    metavar="M_S",
    help="The speed limit.",
)
@click.option(
    "--max-turn",
    type=click.FloatRange(0.1, 12),
    default=3.0,
    show_default=True,
    metavar="RAD_S",
    help="The turn-rate limit.",
)
@click.option(
    "--kick-speed",
    type=click.FloatRange(0.5, 6.5),
    default=2.0,
    show_default=True,
    metavar="M_S",
    help="Of a kick or a chip, which waits for the ball.",
)
@click.option("--gamepad", is_flag=True, help="Use the first gamepad instead of the keyboard.")
@common.plant_option
@common.yes_option
@common.robot_options
def drive(
    rig: str | None, links: tuple[str, ...], robot_id: int, max_speed: float, max_turn: float,
    kick_speed: float, gamepad: bool, plant_settings: tuple[str, ...], yes: bool,
    choice: RobotChoice,
) -> None:  # fmt: skip
    """Steer one robot by hand. It moves only while a key or the dead-man button is held."""
    import time
    from contextlib import nullcontext

    from rich.console import Group
    from rich.live import Live
    from rich.text import Text

    from omnikick_tools import steering
    from omnikick_tools.cli.radio import STATE_HEADINGS, state_cells
    from omnikick_tools.live import open_team

    if not gamepad and not common.interactive():
        raise InputError("drive needs a terminal for its keyboard; `omnikick run` plays a script")
    _confirm_real_rig(rig, links, yes)
    with (
        nullcontext(steering.open_gamepad()) if gamepad else steering.open_keyboard() as source,
        open_team(choice.load(), [robot_id], links, rig, plant_settings) as team,
        Live(auto_refresh=False) as live,
    ):
        (robot_id,), robot, remark, armed_s = team.ids, team.robot, "", 0.0
        for count, wish in enumerate(steering.wishes(source)):
            x, y, turn = wish.motion
            velocity = (x * max_speed, y * max_speed * (robot.wheel_count > 2), turn * max_turn)
            try:
                team.drive(robot_id, *velocity, wish.dribbling * 2 / 3 * robot.dribbler.max_rpm)
                if wish.kick:
                    team.kick(robot_id, kick_speed, chip=wish.kick == "chip")
                    remark, armed_s = (
                        f"A {wish.kick} kick waits a second for the ball.",
                        time.perf_counter(),
                    )
            except InputError as error:
                remark = str(error)
            if armed_s and time.perf_counter() - armed_s > 1:
                team.cancel_kick(robot_id)
                remark, armed_s = "", 0.0
            if count % 5 == 0:
                sending = "Sending {:z.2f} {:z.2f} m/s, {:z.1f} rad/s. ".format(
                    *(v + 0.0 for v in velocity)
                )
                table = common.make_table(
                    STATE_HEADINGS, [state_cells(team.state(robot_id), time.perf_counter())]
                )
                guide = steering.GAMEPAD_HELP if gamepad else steering.KEYBOARD_HELP
                live.update(
                    Group(Text(guide), table, Text(sending + " ".join([remark, *team.problems]))),
                    refresh=True,
                )


COMMANDS = (run, bridge, drive)
