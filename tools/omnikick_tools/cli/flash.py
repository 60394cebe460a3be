"""`flash`: one board or a fleet."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from omnikick.errors import CheckError, DeviceError, InputError
from omnikick_tools.cli import common
from omnikick_tools.cli.boards import NO_BOARD
from omnikick_tools.cli.common import FILE, RobotChoice

if TYPE_CHECKING:
    from omnikick_tools.flashing.flasher import Job, Outcome


def _attached(dry_run: bool) -> list[str]:
    """The ports of all boards, after giving any Pico in BOOTSEL its runtime (not in a dry run)."""
    from omnikick_tools.flashing import blank, discovery
    from omnikick_tools.runtimes import find_image

    boards = discovery.attached_boards()
    if not dry_run and (drives := blank.bootsel_drives()):
        for drive in drives:
            common.say(f"{drive}: installing MicroPython")
            blank.install_on_pico(drive, find_image())
        boards += blank.await_new_boards(boards, len(drives))
    return [board.port for board in boards]


def _fleet_jobs(
    fleet: Path, ports: list[str], every: bool, base: "Job", choice: RobotChoice
) -> "tuple[dict[str, Job], list[Outcome]]":
    from dataclasses import replace

    from omnikick_tools.flashing.flasher import Outcome
    from omnikick_tools.flashing.fleet import locate, read_fleet

    jobs, others = {}, []
    for member in read_fleet(fleet, choice.source, choice.overrides):
        port = locate(member)
        if port and (every or port in ports):
            jobs[port] = replace(base, robot=member.robot, robot_id=member.robot_id, overrides=())
        elif every:
            others.append(Outcome("-", member.serial, "not attached", member.robot_id))
    for port in ports:
        if port not in jobs:
            remark = f"it is not in {fleet}; `omnikick list` shows its serial number"
            others.append(Outcome(port, result="skipped", remarks=[remark], exit_code=1))
    return jobs, others


def _report(outcomes: "list[Outcome]", single: bool, as_json: bool) -> None:
    if as_json:
        common.print_json(vars(outcomes[0]) if single else [vars(outcome) for outcome in outcomes])
    failed = [outcome for outcome in outcomes if outcome.exit_code]
    if single and failed:
        kind: Any = {2: InputError, 3: DeviceError}.get(failed[0].exit_code, CheckError)
        raise kind(f"{failed[0].port}: {failed[0].remarks[0]}")
    if not as_json:
        common.print_table(
            ("Port", "Serial", "Id", "Result", "Firmware", "Bytes sent", "Seconds", "Remarks"),
            (
                (
                    o.port,
                    o.serial,
                    o.robot_id,
                    o.result,
                    o.firmware,
                    o.sent_bytes,
                    o.seconds,
                    "; ".join(o.remarks),
                )
                for o in outcomes
            ),
        )
    if all(outcome.result == "not attached" for outcome in outcomes):
        raise DeviceError(NO_BOARD)
    if failed:
        raise CheckError(f"{len(failed)} of {len(outcomes)} boards were not flashed")


@click.command()
@click.option(
    "--port",
    metavar="URL",
    help="The board's port, or a pyserial URL.  [default: the only board attached]",
)
@click.option(
    "--id",
    "robot_id",
    type=common.ROBOT_ID,
    help="The robot's id.  [default: the one it has, or 0]",
)
@click.option("--all", "every", is_flag=True, help="Flash every attached board, in parallel.")
@click.option(
    "--fleet",
    type=FILE,
    metavar="FILE",
    help="Ids and overrides by serial number.  [default with --all: fleet.toml, if there is one]",
)
@click.option("--dry-run", is_flag=True, help="Say what would change, and write nothing.")
@click.option(
    "--rollback", is_flag=True, help="Go back to the firmware and settings before the last flash."
)
@common.json_option
@common.robot_options
def flash(
    port: str | None, robot_id: int | None, every: bool, fleet: Path | None, dry_run: bool,
    rollback: bool, as_json: bool, choice: RobotChoice,
) -> None:  # fmt: skip
    """Install the firmware, and check that it comes up.

    A running robot is stopped and discharged first. Without --robot or a fleet file, a board
    keeps the settings that it has.
    """
    from omnikick.params.settings import Settings, encode_settings
    from omnikick_tools.flashing.flasher import Job
    from omnikick_tools.flashing.fleet import flash_many

    if (every and port) or (robot_id is not None and (every or fleet)):
        raise click.UsageError(
            "--port and --id are for one board; a fleet file gives many their ids"
        )
    if every and fleet is None and Path("fleet.toml").is_file():
        fleet = Path("fleet.toml")
    robot = choice.load()  # so that a mistake shows before any board is touched
    if choice.source:
        encode_settings(Settings(robot, 0, 0))
    job = Job(robot if choice.source else None, robot_id, choice.overrides, dry_run, rollback)
    ports = [port] if port else _attached(dry_run)
    if len(ports) > 1 and not every:
        raise InputError(f"several boards are attached ({', '.join(ports)}); give --port or --all")
    jobs, others = (
        _fleet_jobs(fleet, ports, every, job, choice) if fleet else (dict.fromkeys(ports, job), [])
    )
    if not jobs and not others:
        raise DeviceError(NO_BOARD)
    with common.progress_bars() as update:
        outcomes = flash_many(jobs, update)
    _report(outcomes + others, not every, as_json)


COMMANDS = (flash,)
