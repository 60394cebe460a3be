"""`emulate`: an emulated robot behind a serial URL."""

import click

from omnikick_tools.cli import common
from omnikick_tools.cli.common import RobotChoice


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
@common.id_option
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


COMMANDS = (emulate,)
