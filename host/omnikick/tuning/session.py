"""A whole tune: excite, fit, design, and confirm with real steps."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from typing import Any

from omnikick.errors import CheckError, DeviceError, InputError
from omnikick.robot.file import changed
from omnikick.robot.schema import Robot
from omnikick.service import ServiceClient
from omnikick.service.experiment import Watcher
from omnikick.tuning import design, loops, trials
from omnikick.tuning.identify import Fitted, identify, identify_wheel
from omnikick.tuning.loops import Loop
from omnikick.tuning.steps import measure_step
from omnikick.tuning.trials import AXIS_NAMES, STAND, Trial

_GENTLE_LOOP_GAIN = 0.35  # on the stand, before a wheel's inertia is known
_GAIN_KEYS = ("kp", "ki", "pid_gains", "torque_gains", "slip_gain_n_s_m")


@dataclass
class Tuning:
    """Filled in as the session goes, so that a refusal still leaves what was measured."""

    robot: Robot  # as it was before
    trials: list[Trial] = field(default_factory=list)
    fits: list[Fitted] = field(default_factory=list)
    loops: dict[str, list[Loop]] = field(default_factory=dict)
    model: dict[str, Any] = field(default_factory=dict)
    changes: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    @property
    def on_stand(self) -> bool:
        return any(trial.axis == STAND for trial in self.trials)

    @property
    def tuned(self) -> Robot:
        return changed(self.robot, self.changes)

    def steps(self, kind: str) -> dict[str, dict[str, Any]]:
        found = {}
        for trial in (trial for trial in self.trials if trial.kind == kind):
            for wheel in range(self.robot.wheel_count if trial.axis == STAND else 1):
                name = f"wheel {wheel + 1}" if trial.axis == STAND else trial.axis
                found[name] = asdict(measure_step(self.robot, trial, wheel))
        return found

    def result(self) -> dict[str, Any]:
        return {
            "model": self.model,
            "gains": {
                key: self.changes[f"control.{key}"]
                for key in _GAIN_KEYS
                if f"control.{key}" in self.changes
            },
            "margins": {
                name: asdict(loops.worst([loop.margins() for loop in its]))
                for name, its in self.loops.items()
            },
            "steps": {kind: self.steps(kind) for kind in ("before", "after")},
            "changes": self.changes,
            "notes": self.notes,
            "motion_s": round(
                sum(len(trial.data["ref"]) for trial in self.trials) * self.robot.period_s, 2
            ),
        }


def _analyse_stand(tuning: Tuning, bandwidth_hz: float | None) -> design.Design:
    robot = tuning.robot
    wheels, gains = [], []
    for index in range(robot.wheel_count):
        wheel, fits = identify_wheel(robot, tuning.trials, index)
        tuning.fits += fits
        wheels.append(wheel)
        gains.append(design.design_wheel(robot, wheel, bandwidth_hz))
    tuning.model = {
        "mass_kg": robot.body.mass_kg,
        "inertia_kg_m2": robot.body.inertia_kg_m2,
        "wheels": [
            asdict(wheel) | {"kp_n_s_m": kp, "ki_n_m": ki}
            for wheel, (kp, ki) in zip(wheels, gains, strict=True)
        ],
    }
    tuning.loops = {
        f"wheel {n + 1}": [design.wheel_loop(robot, wheel, *min(gains))]
        for n, wheel in enumerate(wheels)
    }
    return design.design_for_stand(robot, wheels, gains)


def analyse(tuning: Tuning, bandwidth_hz: float | None = None) -> None:
    """Fit and design from the excitations. Raises CheckError if they cannot be trusted."""
    robot = tuning.robot
    if tuning.on_stand:
        chosen = _analyse_stand(tuning, bandwidth_hz)
    else:
        model, tuning.fits = identify(robot, tuning.trials)
        tuning.model = asdict(model) | {"loop_delay_s": model.delay_s + robot.period_s}
        tuning.notes = tuning.model.pop("caveats")
        chosen = design.design(robot, model, bandwidth_hz)
        tuning.loops = design.loops_of(changed(robot, chosen.changes), model)
    tuning.changes = chosen.changes
    tuning.notes += chosen.notes


def _excitation_settings(robot: Robot, stand: bool) -> Robot:
    if not stand:
        accel, _, alpha = trials.EXCITATION_ACCEL
        return changed(robot, {"limits.accel_m_s2": accel, "limits.alpha_rad_s2": alpha})
    if robot.encoders.free_angles_deg:
        raise InputError("this robot's encoders see nothing on a stand; tune it on the floor")
    kp = _GENTLE_LOOP_GAIN * robot.wheel_mass_kg / robot.period_s
    return changed(robot, {"control.law": "wheel_torque", "control.torque_gains": [kp, 20 * kp]})


def _confirm(tuning: Tuning) -> None:
    for name, step in tuning.steps("after").items():
        if step["rise_s"] is None or step["overshoot"] > loops.OVERSHOOT:
            found = (
                "never arrived"
                if step["rise_s"] is None
                else f"overshot by {step['overshoot']:.0%}"
            )
            raise CheckError(
                f"the confirming step on {name} {found}; allowed: {loops.OVERSHOOT:.0%}. Try a"
                " lower --bandwidth."
            )


def tune(
    client: ServiceClient,
    tuning: Tuning,
    bandwidth_hz: float | None = None,
    stand: bool = False,
    watcher: Watcher | None = None,
    progress: Callable[[float, str], None] = lambda *_: None,
) -> None:
    """Whatever happens, the robot is left with the gains that it had."""
    robot = tuning.robot
    axes = (STAND,) if stand else trials.axes_of(robot)

    def take_steps(kind: str, sign: int, done: float) -> None:
        for name in axes:
            progress(done, f"steps {kind} tuning")
            size = trials.STAND_STEP_M_S if stand else trials.STEP_SIZES[AXIS_NAMES.index(name)]
            tuning.trials.append(trials.take_step(client, kind, name, sign * size, watcher))

    try:
        client.apply(_excitation_settings(robot, stand))
        for index, name in enumerate(axes):
            for sign in (1, -1):
                progress(0.6 * index / len(axes), f"exciting {name}")
                tuning.trials.append(trials.excite(client, name, sign, watcher))
        progress(0.6, "fitting")
        analyse(tuning, bandwidth_hz)
        client.apply(robot)
        take_steps("before", 1, 0.7)
        client.apply(tuning.tuned)
        take_steps("after", -1, 0.85)
        _confirm(tuning)
    finally:
        with suppress(DeviceError):  # a reboot, or the next session, restores them too
            client.wait_until_stopped()
            client.apply(robot)
