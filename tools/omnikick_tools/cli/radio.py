"""Commands for the radio link."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from omnikick.errors import DeviceError
from omnikick_tools.cli import common
from omnikick_tools.cli.common import FILE, RobotChoice

if TYPE_CHECKING:
    from omnikick.radio.messages import RobotState
    from omnikick.robot import Robot

_format_option = click.option(
    "--format",
    "name",
    type=click.Choice(["native", "odens", "robodragons", "owaribito"]),
    help="Default: the robot's radio.format.",
)
_ids_option = click.option(
    "--ids", default="0-5", show_default=True, help="Robot ids, such as 0,2,5-7."
)
_SECONDS = click.FloatRange(0, 86400, min_open=True)
_STALE_S = 1.5


def _with_format(choice: RobotChoice, name: str | None) -> "Robot":
    return choice.load(*([f"radio.format={name}"] if name else []))


@click.group()
def radio() -> None:
    """Encode, decode and monitor radio frames."""


@radio.command()
@click.argument("script")
@_format_option
@common.json_option
@common.robot_options
def encode(script: str, name: str | None, as_json: bool, choice: RobotChoice) -> None:
    """Print the frames that run would send, one line of hex each."""
    from omnikick.script import Script

    lines = (frame.hex() for frame in Script(script).frames(_with_format(choice, name)))
    for line in lines:
        print(f'{{"frame": "{line}"}}' if as_json else line)


@radio.command()
@click.argument("file", type=FILE)
@_format_option
@click.option(
    "--json", "as_json", is_flag=True, help="Print a line of JSON for each command, not CSV."
)
@common.robot_options
def decode(file: Path, name: str | None, as_json: bool, choice: RobotChoice) -> None:
    """Print each command that a robot would accept.

    FILE holds lines of hex or a raw capture, and is read as one stream.
    """
    from omnikick.radio.decode import decode_commands, read_capture

    count = 0
    for count, row in enumerate(decode_commands(_with_format(choice, name), read_capture(file)), 1):
        if as_json:
            common.print_json(row)
        else:
            print(
                ",".join(row) + "\n" if count == 1 else "", ",".join(map(str, row.values())), sep=""
            )
    common.say(
        f"{count} commands accepted." + " Are the format and radio.team right?" * (not count)
    )


@radio.command()
@common.link_option
@click.option(
    "--receiver",
    required=True,
    metavar="URL",
    help="The second receiver: a port, a URL, or udp-listen://HOST:PORT.",
)
@click.option(
    "--script", metavar="FILE", help="Play this script. Without one, the robots are sent stops."
)
@click.option(
    "--seconds", type=_SECONDS, default=10.0, show_default=True, help="How long to send stops."
)
@_ids_option
@click.option(
    "--capture", type=FILE, metavar="FILE", help="Save what the receiver hears, for `radio decode`."
)
@_format_option
@common.force_option
@common.json_option
@common.robot_options
def monitor(
    links: tuple[str, ...], receiver: str, script: str | None, seconds: float, ids: str,
    capture: Path | None, name: str | None, force: bool, as_json: bool, choice: RobotChoice,
) -> None:  # fmt: skip
    """Measure the link: send on --link, and compare what a second receiver hears."""
    from dataclasses import asdict

    from omnikick.errors import InputError
    from omnikick.radio.monitor import watch_link
    from omnikick.script import Script

    if not links:
        raise click.UsageError("give --link, the modem to send on")
    if capture and capture.exists() and not force:
        raise InputError(f"{capture}: already exists; add --force to replace it")
    robot = _with_format(choice, name)
    played = Script(script) if script else None
    common.say(
        f"Listening for {played.duration_s if played else seconds:g} s. Ctrl-C ends it early."
    )
    report, interrupted = watch_link(
        robot, links, receiver, played or common.parse_ids(ids), seconds, capture
    )
    if as_json:
        common.print_json(asdict(report))
    else:
        rows = [
            (unit, *vars(counts).values())
            for unit, counts in (("Frames", report.frames), ("Bytes", report.bytes))
        ]
        common.print_table(("", "sent", "clean", "corrected", "lost"), rows)
        click.echo(f"Frames accepted but wrong: {report.wrong_frames}")
        if report.latency_median_s is not None and report.latency_max_s is not None:
            click.echo(
                f"Latency: {1000 * report.latency_median_s:.1f} ms median,"
                f" {1000 * report.latency_max_s:.1f} ms at worst"
            )
    if interrupted:
        raise KeyboardInterrupt
    if report.frames.lost == report.frames.sent:
        raise DeviceError(f"{receiver} heard no frame; check its channel and baud rate")


def state_cells(state: "RobotState | None", now_s: float) -> tuple[Any, ...]:
    """A robot's reply, under `STATE_HEADINGS`."""
    if state is None or now_s - state.received_s > _STALE_S:
        return ("no reply", *[None] * (len(STATE_HEADINGS) - 1))
    return (
        state.mode.name.lower(),
        f"{state.battery_v:.1f}",
        f"{state.capacitor_v:.0f}",
        "yes" if state.ball else "no",
        f"{state.vx_m_s:z.2f} {state.vy_m_s:z.2f} {state.omega_rad_s:z.1f}",
        f"{state.x_m:z.2f} {state.y_m:z.2f} {state.heading_rad:z.2f}",
        f"{state.frames_corrected}/{state.frames_lost}",
        ", ".join(state.faults.names()) or "none",
    )


STATE_HEADINGS = ("Mode", "Batt V", "Cap V", "Ball", "vx vy ω", "x y θ", "Fixed/lost", "Faults")


def _watch(render: Callable[[], Any], wait: Callable[[float], None], seconds: float | None) -> None:
    from rich.live import Live

    with Live(render(), auto_refresh=False, transient=True) as live:
        for _ in range(round((seconds or 1e8) / 0.1)):
            wait(0.1)
            live.update(render(), refresh=True)


@click.command()
@common.link_option
@click.option(
    "--rig", metavar="RIG", help="Instead of --link: sim, pico, board:PORT or robot:PORT."
)
@_ids_option
@click.option(
    "--seconds",
    type=_SECONDS,
    help="Stop after this long.  [default: at Ctrl-C; 1 without a terminal]",
)
@click.option("--clear", is_flag=True, help="Clear latched faults first.")
@click.option("--discharge", is_flag=True, help="Empty the capacitors.")
@common.plant_option
@common.json_option
@common.robot_options
def status(
    links: tuple[str, ...], rig: str | None, ids: str, seconds: float | None, clear: bool,
    discharge: bool, plant_settings: tuple[str, ...], as_json: bool, choice: RobotChoice,
) -> None:  # fmt: skip
    """Show a live table of the team.

    It sends stops in order to poll, so use it in place of the team's AI, not beside it. The
    capacitors are not charged.
    """
    import sys

    from omnikick_tools.live import open_team

    if not links and not rig:
        raise click.UsageError("give --link URL for real robots, or --rig")
    common.one_of_rig_and_link(rig, links)
    live = sys.stdout.isatty() and not as_json
    headings = ("Id", *STATE_HEADINGS)
    with open_team(
        choice.load(), common.parse_ids(ids), links, rig, plant_settings, replies=True
    ) as team:
        team_ids = team.ids

        def rows() -> list[tuple[Any, ...]]:
            return [(n, *state_cells(team.state(n), time.perf_counter())) for n in team_ids]

        for robot_id in team_ids:
            team.discharge(robot_id, discharge)
        if clear:
            time.sleep(0.3)  # a robot ignores a request in the first frame that it hears
            for robot_id in team_ids:
                team.clear_faults(robot_id)
        if live:
            _watch(lambda: common.make_table(headings, rows()), time.sleep, seconds)
        else:
            time.sleep(seconds or 1.0)
        states = {n: team.state(n) for n in team_ids}
        if as_json:
            common.print_json(
                [
                    vars(s)
                    | {"mode": s.mode.name.lower(), "faults": s.faults.names(), "replied": True}
                    if s
                    else {"robot_id": n, "replied": False}
                    for n, s in states.items()
                ]
            )
        else:
            common.print_table(headings, rows())
    if not any(states.values()):
        raise DeviceError("no robot replied; check their power, ids, radio.team and radio.baud")


COMMANDS = (radio, status)
