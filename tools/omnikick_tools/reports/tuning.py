"""The record and the report of a tuning session."""

from pathlib import Path
from typing import Any

import numpy as np

from omnikick.model.bridge import Bridge
from omnikick.robot import Robot
from omnikick.robot.file import flatten
from omnikick.tuning import loops
from omnikick.tuning.session import Tuning
from omnikick.tuning.steps import step_shape
from omnikick.tuning.trials import STAND, read_trials, write_trials
from omnikick_tools.reports import folder as run_folder
from omnikick_tools.reports import page
from omnikick_tools.reports.page import Section

TRIALS = "experiments.csv"
STEP_HEADINGS = ("Step", "Rise (ms)", "Overshoot", "Settling (ms)")


def step_cells(step: dict[str, Any]) -> tuple[str, str, str]:
    rise, settling = (
        "never" if s is None else f"{1000 * s:.0f}" for s in (step["rise_s"], step["settling_s"])
    )
    return rise, f"{step['overshoot']:.0%}", settling


def figures(meta: dict[str, Any]) -> list[tuple[str, str]]:
    result = meta["result"]
    model = result["model"]
    rows = [("Ran on", meta["ran_on"])]
    for number, wheel in enumerate(model.get("wheels", []), 1):
        rows.append(
            (
                f"Wheel {number}",
                f"{1000 * wheel['mass_kg']:.0f} g at the rim, {wheel['friction_n']:.2f} N of"
                f" friction; P {wheel['kp_n_s_m']:.1f}, I {wheel['ki_n_m']:.0f}",
            )
        )
    if "loop_delay_s" in model:
        rows += [
            ("Mass", f"{model['mass_kg']:.3f} kg"),
            ("Inertia", f"{model['inertia_kg_m2']:.5f} kg m²"),
            (
                "Friction of a wheel",
                f"{model['friction_n']:.2f} N + {model['viscous_n_s_m']:.2f} N s/m",
            ),
            ("Loop delay", f"{1000 * model['loop_delay_s']:.1f} ms"),
        ]
    rows += [(key, str(value)) for key, value in result["gains"].items()]
    for name, margins in result["margins"].items():
        text = (
            f"{margins['bandwidth_hz']:.1f} Hz,"
            f" margins {margins['phase_deg']:.0f}° and {margins['gain_db']:.1f} dB"
        )
        if step := result["steps"]["after"].get(name):
            text += "; step rises in {} ms, overshoots {}".format(*step_cells(step))
        rows.append((f"Loop, {name}", text))
    return rows + [("Refused", meta["refused"])] * bool(meta["refused"])


def _fits(tuning: Tuning) -> Section:
    names = list(dict.fromkeys((fit.axis, fit.sensor) for fit in tuning.fits))
    figure, axes = page.panels((len(names) + 1) // 2, 2)
    for fit in tuning.fits:
        panel = axes[names.index((fit.axis, fit.sensor))]
        time_s = np.arange(len(fit.measured)) * tuning.robot.period_s
        first = not panel.lines
        panel.plot(
            time_s, fit.measured, color=page.ESTIMATE, linewidth=2.2, label="measured" * first
        )
        panel.plot(time_s, fit.predicted, color=page.TRUTH, linewidth=1, label="model" * first)
        panel.set_title(f"{fit.axis}, by the {fit.sensor}", fontsize=10)
        panel.set(xlabel="time (s)", ylabel="rad/s" if fit.axis == "turn" else "m/s")
    for panel in axes[len(names) :]:
        panel.remove()
    page.legend(figure, axes[0])
    note = "The model is driven by the recorded currents alone, once in each direction."
    return Section("Data against fit", note, svg=page.to_svg(figure))


def _raw(tuning: Tuning) -> Section:
    figure, axes = page.panels(len(tuning.trials), height=1.3)
    for panel, trial in zip(axes, tuning.trials, strict=True):
        panel.plot(trial.by_wheel("speed_{}_m_s", tuning.robot), linewidth=0.8)
        panel.set_ylabel(f"{trial.axis}\n(m/s)")
    return Section(
        "What was captured", "Each wheel's speed, tick by tick.", svg=page.to_svg(figure)
    )


def _bode(tuning: Tuning) -> Section:
    figure, (gain, phase) = page.panels(2, height=2.1, sharex=True)
    for name, its_loops in tuning.loops.items():
        colour = None
        for loop in its_loops:
            hz, response = loop.response()
            margins = loop.margins()
            sensor = " by the wheels" if colour else ""
            label = f"{name}{sensor}: {margins.phase_deg:.0f}°, {margins.gain_db:.1f} dB"
            style = "--" if colour else "-"
            colour = gain.semilogx(
                hz, 20 * np.log10(np.abs(response)), style, color=colour, label=label
            )[0].get_color()
            phase.semilogx(
                hz, np.degrees(np.unwrap(np.angle(response * 1j))) - 90, style, color=colour
            )
            phase.plot(
                [margins.bandwidth_hz] * 2, [-180, margins.phase_deg - 180], ":", color=colour
            )
    gain.axhline(0, color=page.REFERENCE, linewidth=0.7)
    phase.axhline(-180, color=page.REFERENCE, linewidth=0.7)
    gain.set(ylabel="gain (dB)", ylim=(-40, 50))
    phase.set(ylabel="phase (°)", xlabel="frequency (Hz)", ylim=(-270, 0))
    gain.legend(loc="upper right", fontsize=9)
    note = (
        f"The open loops, delay included. The phase margin must be {loops.PHASE_MARGIN_DEG:.0f}°"
        f" and the gain margin {loops.GAIN_MARGIN_DB:.0f} dB."
    )
    return Section("Margins", note, svg=page.to_svg(figure))


def steps_section(series: dict[str, tuple[Tuning, str]]) -> Section:
    """Each label's steps of one kind, drawn over each other."""
    names = list(
        dict.fromkeys(name for tuning, kind in series.values() for name in tuning.steps(kind))
    )
    figure, axes = page.panels(1, len(names), height=2.6, sharey=True)
    rows: list[tuple[str, ...]] = [STEP_HEADINGS]
    for (label, (tuning, kind)), colour in zip(
        series.items(), (page.ESTIMATE, page.TRUTH), strict=False
    ):
        trials = [trial for trial in tuning.trials if trial.kind == kind]
        for index, (name, step) in enumerate(tuning.steps(kind).items()):
            trial = trials[0 if trials[0].axis == STAND else index]
            panel = axes[names.index(name)]
            panel.plot(
                *step_shape(tuning.robot, trial, index), color=colour, linewidth=0.9, label=label
            )
            panel.axhline(1, color=page.REFERENCE, linewidth=0.7)
            panel.set(title=name, xlabel="time (s)")
            rows.append((f"{name}, {label}", *step_cells(step)))
    axes[0].set_ylabel("share of the step")
    page.legend(figure, axes[0])
    return Section("Steps", "As the robot measured them.", rows, True, page.to_svg(figure))


def _duty_surface(robot: Robot) -> Section:
    bridge = Bridge.of(robot)
    top = bridge.supply_v / bridge.emf_v_s_rad
    speeds, currents = (
        np.linspace(-top, top, 41),
        np.linspace(-1, 1, 60) * robot.motor.max_current_a,
    )
    duties = np.clip(bridge.duty(currents[:, None], speeds), -1, 1)
    figure, (panel,) = page.panels(1, height=3.2)
    figure.colorbar(
        panel.contourf(speeds, currents, duties, np.linspace(-1, 1, 21), cmap="RdBu_r"),
        label="duty",
    )
    panel.set(xlabel="motor speed (rad/s)", ylabel="current (A)")
    return Section(
        "Duty surface",
        "The duty for each current and speed, from the robot file's motor.",
        svg=page.to_svg(figure),
    )


def write_report(path: Path, meta: dict[str, Any], tuning: Tuning) -> None:
    sections = [Section("Figures", " ".join(tuning.notes), figures(meta))]
    if tuning.changes and not meta["refused"]:
        before = flatten(tuning.robot)
        rows = [
            ("Key", "Before", "After"),
            *((key, before[key], value) for key, value in tuning.changes.items()),
        ]
        sections.append(Section("Changes to the robot file", rows=rows, has_header=True))
    if tuning.fits:
        sections.append(_fits(tuning))
    elif tuning.trials:
        sections.append(_raw(tuning))
    if tuning.loops:
        sections.append(_bode(tuning))
    if tuning.steps("before"):
        sections.append(steps_section({kind: (tuning, kind) for kind in ("before", "after")}))
    page.write_page(
        path,
        "Tuning",
        f"{tuning.robot.control.law} law, {meta['created']}",
        [*sections, _duty_surface(tuning.robot)],
    )


def save_tuning(
    folder: Path,
    tuning: Tuning,
    rig: str,
    ran_on: str,
    refused: str | None,
    bandwidth_hz: float | None,
) -> dict[str, Any]:
    run_folder.clear(folder)
    write_trials(folder / TRIALS, tuning.trials, tuning.robot.period_s)
    meta = run_folder.write_meta(
        folder,
        "tune",
        tuning.robot,
        rig=rig,
        ran_on=ran_on,
        refused=refused,
        bandwidth_hz=bandwidth_hz,
        result=tuning.result(),
    )
    write_report(folder / run_folder.REPORT, meta, tuning)
    return meta


def load_tuning(folder: Path) -> tuple[dict[str, Any], Tuning]:
    meta, robot = run_folder.read_meta(folder, ("tune",))
    return meta, Tuning(robot, read_trials(folder / TRIALS, robot.period_s))
