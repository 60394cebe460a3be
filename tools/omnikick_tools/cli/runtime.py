"""`image` and `runtime`: get MicroPython, and put it on a board."""

from pathlib import Path

import click

from omnikick.errors import DeviceError
from omnikick_tools.cli import common
from omnikick_tools.cli.common import FILE, RobotChoice


@click.command()
@click.option(
    "--from", "source_file", type=FILE, metavar="FILE", help="Take it from this file instead."
)
@common.json_option
@common.robot_options
def image(source_file: Path | None, as_json: bool, choice: RobotChoice) -> None:
    """Download and check the Pico's MicroPython image.

    The pico rig and a blank Pico need it. No other command downloads anything.
    """
    from omnikick_tools import runtimes

    try:
        path = runtimes.install_image(source_file) if source_file else runtimes.find_image()
    except DeviceError:
        if source_file:
            raise
        common.say(f"Downloading {runtimes.URL}")
        path = runtimes.install_image()
    if as_json:
        common.print_json({"path": path, "sha256": runtimes.SHA256})
    else:
        click.echo(f"{path} is in place, and its SHA-256 is right.")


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


COMMANDS = (image, runtime)
