"""Commands for boards on a cable."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from omnikick.errors import CheckError, DeviceError, InputError
from omnikick_tools.cli import common
from omnikick_tools.cli.common import FILE, RobotChoice

if TYPE_CHECKING:
    from omnikick_tools.flashing.flasher import Job, Outcome
    from omnikick_tools.flashing.survey import Survey

_NO_BOARD = (
    "no board found. Plug one in with a data cable, or name it with --port;"
    " `omnikick doctor` may help."
)
_ports_option = click.option(
    "--port",
    "ports",
    multiple=True,
    metavar="URL",
    help="Ask this port, known board or not. Repeatable.",
)


def _survey(ports: tuple[str, ...], every_port: bool = False) -> "list[Survey]":
    from concurrent.futures import ThreadPoolExecutor

    from omnikick_tools.flashing import discovery
    from omnikick_tools.flashing.survey import survey

    found = discovery.attached_ports() if every_port else discovery.attached_boards()
    with ThreadPoolExecutor(16) as pool:
        return list(pool.map(survey, map(discovery.describe, ports) if ports else found))


@click.command("list")
@_ports_option
@click.option(
    "--all", "every_port", is_flag=True, help="Also ask serial ports that are not known boards."
)
@common.json_option
@common.robot_options
def list_boards(
    ports: tuple[str, ...], every_port: bool, as_json: bool, choice: RobotChoice
) -> None:
    """Show the attached boards. A running robot is not disturbed."""
    boards = _survey(ports, every_port)
    if as_json:
        common.print_json([vars(board) for board in boards])
    elif boards:
        headings = ("Port", "Serial", "Runtime", "Firmware", "Id", "State", "Last stop", "Problem")
        common.print_table(headings, (list(vars(board).values()) for board in boards))
    else:
        common.say("No boards found.")
    if ports and all(board.runtime is None for board in boards):
        raise DeviceError("no board answered")


def _attached() -> list[str]:
    """The ports of all boards, after giving any Pico in BOOTSEL its runtime."""
    from omnikick_tools.flashing import blank, discovery
    from omnikick_tools.runtimes import find_image

    boards = discovery.attached_boards()
    if drives := blank.bootsel_drives():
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
        raise DeviceError(_NO_BOARD)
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
    from omnikick_tools.flashing import discovery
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
    ports = (
        [port]
        if port
        else [b.port for b in discovery.attached_boards()]
        if dry_run
        else _attached()
    )
    if len(ports) > 1 and not every:
        raise InputError(f"several boards are attached ({', '.join(ports)}); give --port or --all")
    jobs, others = (
        _fleet_jobs(fleet, ports, every, job, choice) if fleet else (dict.fromkeys(ports, job), [])
    )
    if not jobs and not others:
        raise DeviceError(_NO_BOARD)
    with common.progress_bars() as update:
        outcomes = flash_many(jobs, update)
    _report(outcomes + others, not every, as_json)


@click.command()
@click.argument("file", type=FILE, required=False)
@click.option(
    "--drive",
    type=FILE,
    metavar="DIR",
    help="A Pico in BOOTSEL.  [default: each one that is mounted]",
)
@common.robot_options
def runtime(file: Path | None, drive: Path | None, choice: RobotChoice) -> None:
    """Install MicroPython on a blank or outdated board.

    A Pico must be in BOOTSEL, and gets the checked image unless FILE names another. An STM32
    (chosen with --robot) gets FILE through dfu-util or st-flash.
    """
    from omnikick_tools.flashing import blank
    from omnikick_tools.runtimes import find_image

    board_type = choice.load().board.type
    if board_type != "pico":
        blank.install_on_stm32(board_type, file)
    elif drives := [drive] if drive else blank.bootsel_drives():
        for each in drives:
            blank.install_on_pico(each, file or find_image())
    else:
        raise DeviceError(
            "no Pico in BOOTSEL; hold its button while plugging it in, or give --drive"
        )
    click.echo("MicroPython is installed. Now run `omnikick flash`.")


@click.command()
@_ports_option
@common.json_option
@common.robot_options
def doctor(ports: tuple[str, ...], as_json: bool, choice: RobotChoice) -> None:
    """Explain the usual troubles with this computer and its boards.

    Exits with 1 if the robot file or a board has a problem.
    """
    from omnikick.params.settings import Settings, encode_settings
    from omnikick_tools.flashing.survey import check_computer

    notes = check_computer()
    problems: list[tuple[str, str | None]] = [("robot file", None)]
    try:
        encode_settings(Settings(choice.load(), 0, 0))
    except InputError as error:
        problems = [("robot file", str(error))]
    boards = _survey(ports)
    problems += [(board.port, board.problem) for board in boards]
    if not boards:
        notes.append(("boards", "none attached. A charge-only USB cable is the usual cause."))
    if as_json:
        common.print_json(
            [{"check": name, "problem": problem} for name, problem in notes + problems]
        )
    else:
        common.print_pairs((name, problem or "ok") for name, problem in [*notes, *problems])
    if any(problem for _, problem in problems):
        raise CheckError("there is something to mend")


@click.command()
@click.option(
    "--listen",
    default="127.0.0.1:4321",
    show_default=True,
    metavar="HOST:PORT",
    help="For the board's USB port.",
)
@click.option("--radio", metavar="HOST:PORT", help="For its radio modem.")
@click.option("--blank", is_flag=True, help="Start with MicroPython alone, as a new board does.")
@click.option(
    "--id", "robot_id", type=common.ROBOT_ID, default=0, show_default=True, help="The robot's id."
)
@common.plant_option
@common.robot_options
def emulate(
    listen: str,
    radio: str | None,
    blank: bool,
    robot_id: int,
    plant_settings: tuple[str, ...],
    choice: RobotChoice,
) -> None:
    """Serve an emulated robot, to try the commands that need a board.

    It prints the URLs to give to --port, --rig board:, --rig robot: and --link, and runs until
    Ctrl-C, a few times slower than real time.
    """
    from omnikick.ports import parse_address
    from omnikick_tools.plant import Plant, PlantOptions
    from omnikick_tools.rigs.pico import PicoMachine
    from omnikick_tools.rigs.server import serve

    robot = choice.load()
    addresses = [parse_address(text) for text in (listen, radio) if text]
    machine = PicoMachine(
        robot, robot_id, Plant(robot, PlantOptions.parse(plant_settings)), {}, blank
    )
    serve(machine, addresses, lambda urls: click.echo(" ".join(urls)))


COMMANDS = (list_boards, flash, runtime, doctor, emulate)
