"""`tune` and `step`: find gains, automatically or by hand."""

from pathlib import Path

import click

from omnikick.errors import InputError, OmnikickError
from omnikick_tools.cli import common
from omnikick_tools.cli.common import FILE, RobotChoice
from omnikick_tools.cli.target import Target, keep, save_option, target_options

_plot_option = click.option(
    "--plot",
    metavar="HOST:PORT",
    help="Stream live values to PlotJuggler's UDP server, such as :9870.",
)


@click.command()
@common.out_option
@click.option(
    "--bandwidth",
    type=click.FloatRange(0.5, 60),
    metavar="HZ",
    help="Of the speed loops; the turn loop gets 3.5 times as much.  [default: 3.6]",
)
@click.option("--stand", is_flag=True, help="The wheels are off the ground: fit and tune each one.")
@click.option(
    "--from", "saved", type=FILE, metavar="DIR", help="Work from a saved session, with no robot."
)
@_plot_option
@save_option
@common.force_option
@common.json_option
@target_options
def tune(
    out: Path | None, bandwidth: float | None, stand: bool, saved: Path | None, plot: str | None,
    save: bool, force: bool, as_json: bool, target: Target,
) -> None:  # fmt: skip
    """Measure the robot, design its gains, and confirm them with steps.

    It needs a clear square of 1.5 m, with the robot in the middle. A poor fit, slip or saturation
    is refused, with exit code 1. Nothing changes for good without --save.
    """
    from contextlib import ExitStack

    from omnikick.tuning import session
    from omnikick.tuning.plotjuggler import stream_to
    from omnikick_tools.reports import folder as run_folder
    from omnikick_tools.reports import tuning as report

    path = target.file_to_save(save)
    if out:
        run_folder.check_free(out, force)
    failure: BaseException | None = None
    with ExitStack() as stack:
        bench = None
        if saved:
            old, tuning = report.load_tuning(saved)
            tuning.trials = [trial for trial in tuning.trials if trial.kind == "excite"]
            rig, ran_on = old["rig"], f"{old['ran_on']}, from the saved session {saved}"
        else:
            warning = (
                "The wheels will spin."
                if stand
                else "The robot will drive; it needs a clear square of 1.5 m."
            )
            watcher = stack.enter_context(stream_to(plot))
            bench = stack.enter_context(target.open(warning, stand))
            tuning, rig, ran_on = session.Tuning(target.running(bench)), bench.name, bench.ran_on
        folder = run_folder.choose(out, "tune", force)
        try:
            if bench is None:
                session.analyse(tuning, bandwidth)
                tuning.notes.append("These gains have not been confirmed with steps.")
            else:
                with common.progress_bars() as update:
                    session.tune(
                        bench.client,
                        tuning,
                        bandwidth,
                        stand,
                        watcher,
                        lambda *state: update("tune", *state),
                    )
        except (OmnikickError, KeyboardInterrupt) as error:
            failure = error
        meta = report.save_tuning(
            folder,
            tuning,
            rig,
            ran_on,
            (str(failure) or "interrupted") if failure else None,
            bandwidth,
        )
        if as_json:
            common.print_json(
                meta["result"]
                | {key: meta[key] for key in ("ran_on", "refused")}
                | {"report": folder / run_folder.REPORT}
            )
        else:
            common.print_pairs(
                [
                    *(row for row in report.figures(meta) if row[0] != "Refused"),
                    ("Report", folder / run_folder.REPORT),
                ]
            )
        if failure:
            common.say("The old gains stay.")
            raise failure
        for note in tuning.notes:
            common.say(note)
        if bench is None:
            common.offer_changes(tuning.robot, tuning.changes, path)
        else:
            keep(bench, tuning.changes, save, path)


@click.command()
@click.option("--axis", type=click.Choice(["x", "y", "turn"]), default="x", show_default=True)
@click.option(
    "--size",
    type=click.FloatRange(0.01, 4),
    help="In m/s, up to 0.45, or in rad/s.  [default: 0.12 or 0.8]",
)
@click.option(
    "--kp", type=click.FloatRange(0), help="Try this P gain of the body law, on that axis."
)
@click.option("--ki", type=click.FloatRange(0), help="Try this I gain.")
@_plot_option
@save_option
@common.json_option
@target_options
def step(
    axis: str, size: float | None, kp: float | None, ki: float | None, plot: str | None, save: bool,
    as_json: bool, target: Target,
) -> None:  # fmt: skip
    """Try gains by hand: take a step there and back, without reflashing.

    --set changes any other gain for the trial, such as control.torque_gains.
    """
    from dataclasses import asdict

    from omnikick.robot.file import changed, differences
    from omnikick.tuning import trials
    from omnikick.tuning.plotjuggler import stream_to
    from omnikick.tuning.steps import measure_step
    from omnikick_tools.reports.tuning import STEP_HEADINGS, step_cells

    index = trials.AXIS_NAMES.index(axis)
    size = size or trials.STEP_SIZES[index]
    if axis != "turn" and size > 0.45:
        raise InputError(f"--size is {size}; allowed on {axis}: up to 0.45 m/s")
    path = target.file_to_save(save)
    with stream_to(plot) as watcher, target.open("The robot will move up to 0.3 m.") as bench:
        client = bench.client
        stored, robot = client.settings.robot, target.running(bench)
        if axis not in trials.axes_of(robot) or (
            (kp, ki) != (None, None) and robot.control.law != "body"
        ):
            raise InputError(
                "a two-wheeled robot has no y axis,"
                " and a per-wheel law takes its gains through --set"
            )
        for key, value in (("kp", kp), ("ki", ki)):
            gains = [
                old if value is None or n != index else value
                for n, old in enumerate(getattr(robot.control, key))
            ]
            robot = changed(robot, {f"control.{key}": gains})
        client.apply(robot)
        try:
            steps = {
                name: asdict(
                    measure_step(
                        robot, trials.take_step(client, "after", axis, sign * size, watcher)
                    )
                )
                for name, sign in (("there", 1), ("back", -1))
            }
        finally:
            client.wait_until_stopped()
            client.apply(stored)
        if as_json:
            common.print_json(steps)
        else:
            common.print_table(
                STEP_HEADINGS, ((f"{axis}, {name}", *step_cells(s)) for name, s in steps.items())
            )
        base = stored if target.real else RobotChoice(target.choice.source, ()).load()
        if changes := differences(base, robot):
            keep(bench, changes, save, path)


COMMANDS = (tune, step)
