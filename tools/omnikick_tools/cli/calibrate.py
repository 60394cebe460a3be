"""`kick calibrate` and `speed calibrate`: fit curves to measurements."""

from pathlib import Path

import click

from omnikick_tools.cli import common
from omnikick_tools.cli.common import FILE, RobotChoice

_save_option = click.option(
    "--save", is_flag=True, help="Write the result to the robot file, keeping a backup."
)


@click.group()
def kick() -> None:
    """Calibrate the kicker."""


@kick.command()
@click.argument("kicks", type=FILE)
@_save_option
@common.json_option
@common.robot_options
def calibrate(kicks: Path, save: bool, as_json: bool, choice: RobotChoice) -> None:
    """Fit the pulse curves, and the chip's range, to measured kicks.

    \b
    KICKS is a CSV with a row for each kick:
      pulse_us or asked_m_s   the pulse, or the speed that was asked of this robot file
      speed_m_s or range_m    the ball's speed, or where a chip first landed; or both
      capacitor_v             before the kick (default: the target voltage)
      solenoid                from 1, in the order of kicker.kinds (default: 1)
    """
    from omnikick.model.kick_fit import fit_kicks

    robot = choice.load()
    path = choice.file() if save else None
    fit = fit_kicks(robot, kicks)
    if as_json:
        common.print_json(vars(fit))
    else:
        errors = f"{fit.rms_error:.1%} RMS, {fit.worst_error:.1%} at worst"
        common.print_pairs(
            [("Kicks", fit.kicks), ("Speed error of the fit", errors), *fit.changes.items()]
        )
    for note in fit.notes:
        common.say(note)
    common.offer_changes(robot, fit.changes, path)


@click.group()
def speed() -> None:
    """Calibrate the correction of speed by direction of travel."""


@speed.command("calibrate")
@click.argument("runs", type=FILE)
@_save_option
@common.json_option
@common.robot_options
def calibrate_speed(runs: Path, save: bool, as_json: bool, choice: RobotChoice) -> None:
    """Fit control.direction_gains to measured runs.

    RUNS is a CSV with a row for each straight run: the vx_m_s and vy_m_s that were asked of this
    robot file, and measured_m_s, the speed that vision or a stopwatch gave.
    """
    from omnikick.model.direction_fit import fit_directions

    robot = choice.load()
    path = choice.file() if save else None
    fit = fit_directions(robot, runs)
    if as_json:
        common.print_json(vars(fit))
    else:
        errors = f"{fit.worst_error_before:.1%} before, {fit.worst_error:.1%} after"
        common.print_pairs(
            [("Runs", fit.runs), ("Largest speed error", errors), *fit.changes.items()]
        )
    common.offer_changes(robot, fit.changes, path)


COMMANDS = (kick, speed)
