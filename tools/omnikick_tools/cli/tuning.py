"""Commands for the bench: check the wiring, tune, take steps, compare runs."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from omnikick.errors import CheckError, InputError, OmnikickError
from omnikick_tools.cli import common
from omnikick_tools.cli.common import FILE, Callback, RobotChoice

if TYPE_CHECKING:
    from omnikick.robot import Robot
    from omnikick_tools.bench import Bench

_plot_option = click.option(
    "--plot",
    metavar="HOST:PORT",
    help="Stream live values to PlotJuggler's UDP server, such as :9870.",
)
_save_option = click.option(
    "--save",
    is_flag=True,
    help="Keep the result: in the robot file, with a backup, and on a real robot.",
)


@dataclass(frozen=True)
class Target:
    choice: RobotChoice
    rig: str | None
    links: tuple[str, ...]
    robot_id: int
    plant_settings: tuple[str, ...]
    over_radio: bool
    yes: bool

    @property
    def real(self) -> bool:
        from omnikick_tools.bench import is_real

        return is_real(self.rig, self.links)

    def file_to_save(self, save: bool) -> Path | None:
        """A real robot can keep the result by itself."""
        return self.choice.file() if save and (self.choice.source or not self.real) else None

    @contextmanager
    def open(self, warning: str, on_stand: bool = False) -> "Iterator[Bench]":
        from omnikick_tools.bench import open_bench
        from omnikick_tools.plant import PlantOptions

        robot = self.choice.load()
        options = PlantOptions.parse(["on_stand=true"] * on_stand + list(self.plant_settings))
        if self.real:
            common.confirm_motion(self.yes, warning)
        with open_bench(
            self.rig, self.links, robot, self.robot_id, options, self.over_radio
        ) as bench:
            yield bench

    def running(self, bench: "Bench") -> "Robot":
        """The robot's own settings, with any --set on top."""
        from omnikick.robot.file import from_data

        return from_data(bench.client.settings.robot.model_dump(mode="json"), self.choice.overrides)


def _target_options(command: Callback) -> Callback:
    @common.rig_option
    @common.link_option
    @click.option(
        "--id",
        "robot_id",
        type=common.ROBOT_ID,
        default=0,
        show_default=True,
        help="The robot's id, for the radio.",
    )
    @common.plant_option
    @click.option(
        "--over-radio", is_flag=True, help="On a simulated rig, use its radio instead of its cable."
    )
    @common.yes_option
    @common.robot_options
    @wraps(command)
    def with_target(**options: Any) -> Any:
        target = Target(*(options.pop(name) for name in Target.__dataclass_fields__))
        common.one_of_rig_and_link(target.rig, target.links)
        return command(target=target, **options)

    return with_target


def _keep(bench: "Bench", changes: Mapping[str, Any], save: bool, path: Path | None) -> None:
    """Show the changes and, with `save`, make them."""
    from omnikick.robot.file import changed

    stored = bench.client.stored_settings().robot
    common.offer_changes(stored, changes, path, hint=not save)
    if save and bench.rig is None:
        bench.client.make_safe()
        bench.client.save(changed(stored, changes))
        bench.client.reboot()
        common.say("Saved on the robot, which is restarting with it.")


@click.command()
@click.option("--no-charge", is_flag=True, help="Leave the capacitor and its charger alone.")
@click.option("--unattended", is_flag=True, help="Leave out the steps that need a hand.")
@_save_option
@common.json_option
@_target_options
def check(no_charge: bool, unattended: bool, save: bool, as_json: bool, target: Target) -> None:
    """Check a robot's wiring, with its wheels off the ground.

    It finds swapped, reversed and dead motors and encoders and a dragging wheel, tests the
    battery, ball sensor and charger, and finds the gyro's sign and scale. Exits with 1 if it
    finds anything. On a simulated rig, try --plant 'encoder_wheels=[2,1,3,4]'.
    """
    from dataclasses import asdict

    from omnikick.tuning.check import check_robot
    from omnikick.tuning.wiring_check import Helper
    from omnikick_tools.helpers import Person, SimulatedHands

    path = target.file_to_save(save)
    warning = (
        "The wheels will spin, so they must be off the ground."
        + " The capacitor will be charged." * (not no_charge)
    )
    with target.open(warning, on_stand=True) as bench:
        helper: Helper | None = None
        plant = bench.rig.machines[target.robot_id].plant if bench.rig else None
        if bench.rig and plant and not unattended:
            helper = SimulatedHands(bench.rig, plant)
        elif common.interactive() and not unattended:
            helper = Person(bench.client.settings.robot)
        diagnosis = check_robot(
            bench.client, helper, not no_charge, lambda name: common.say(f"Checking the {name}")
        )
        if as_json:
            common.print_json(asdict(diagnosis))
        else:
            rows = [("ok", name) for name in diagnosis.passed] + [
                ("skipped", name) for name in diagnosis.skipped
            ]
            common.print_pairs(rows + [("WRONG", finding.text) for finding in diagnosis.findings])
        if diagnosis.fixes:
            common.say("These changes to the robot file would mend that without rewiring:")
            _keep(bench, diagnosis.fixes, save, path)
    if diagnosis.findings:
        raise CheckError("the robot did not pass the check")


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
@_save_option
@common.force_option
@common.json_option
@_target_options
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
            _keep(bench, tuning.changes, save, path)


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
@_save_option
@common.json_option
@_target_options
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
            _keep(bench, changes, save, path)


@click.command()
@click.argument("first", type=FILE)
@click.argument("second", type=FILE, required=False)
@click.option(
    "--out",
    type=FILE,
    metavar="FILE",
    help="The page to write.  [default: a new one in the last folder]",
)
@common.force_option
@common.json_option
@common.robot_options
def report(
    first: Path,
    second: Path | None,
    out: Path | None,
    force: bool,
    as_json: bool,
    choice: RobotChoice,
) -> None:
    """Compare two run folders, or make one's report again."""
    from omnikick_tools.reports import compare

    if out is None:
        stem = "comparison" if second else "report"
        names = (
            (second or first) / f"{stem}{f'-{n}' if n > 1 else ''}.html" for n in range(1, 10**6)
        )
        out = next(name for name in names if force or not name.exists())
    elif out.exists() and not force:
        raise InputError(f"{out}: already exists; add --force to replace it")
    rows = compare.compare((first, second), out) if second else compare.rebuild(first, out)
    if as_json:
        common.print_json({"figures": {name: values for name, *values in rows}, "report": out})
    else:
        common.print_table(("", *map(str, filter(None, (first, second)))), rows)
        click.echo(f"Report: {out}")


COMMANDS = (check, tune, step, report)
