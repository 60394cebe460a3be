"""`tune` and `check` on plants that they know nothing about."""

from functools import partial

from benchmarks.figure import PICO, SIM, Figure, in_parallel
from omnikick.robot import load_robot
from omnikick_tools.plant import PlantOptions
from tests.support import miswiring, tuned

_HEAVY = PlantOptions(mass_scale=1.3, friction_scale=1.5)


def _twenty_plants(robot):
    verdicts = in_parallel(partial(tuned.judge, robot), map(tuned.random_plant, range(20)))
    for what, field, scale, unit, most, least in (
        ("mass error", "mass_error", 100, "%", 5, None),
        ("inertia error", "inertia_error", 100, "%", 10, None),
        ("phase margin on the true plant", "phase_margin_deg", 1, "°", None, 50),
        ("gain margin on the true plant", "gain_margin_db", 1, "dB", None, 8),
        ("small-step overshoot", "overshoot", 100, "%", 20, None),
        ("course speed error after tuning", "speed_rms_m_s", 1000, "mm/s", 35, None),
        ("course heading error after tuning", "heading_error_deg", 1, "°", 1.5, None),
        ("robot time", "robot_time_s", 1, "s", 30, None),
    ):
        worst = (min if least else max)(getattr(verdict, field) for verdict in verdicts)
        yield Figure(f"Worst of 20 plants: {what}", scale * worst, unit, SIM, most, least)


def _misnamed(faults):
    options, expected = miswiring.miswired(faults)
    return miswiring.names(miswiring.diagnose(load_robot(), options)) != expected


def _results(rig):
    tuning, _ = tuned.tuned(load_robot(), _HEAVY, rig)
    new = tuning.tuned
    body = (new.body.mass_kg, new.body.inertia_kg_m2, new.wheels.friction_n)
    return [*body, *new.control.kp, *new.control.ki]


def measure():
    robot = load_robot()
    yield from _twenty_plants(robot)
    for name, cases in (
        ("single wiring faults", [[fault] for fault in miswiring.SINGLE_FAULTS]),
        ("seeded combinations", [miswiring.combination(seed) for seed in range(50)]),
    ):
        wrong = sum(in_parallel(_misnamed, cases))
        yield Figure(f"Misnamed by `check`, of {len(cases)} {name}", wrong, "", SIM, 0)
    apart = max(
        abs(b / a - 1) for a, b in zip(*in_parallel(_results, ("sim", "pico")), strict=True)
    )
    yield Figure(
        "Between the rigs: mass, inertia, friction, gains", 100 * apart, "%", f"{SIM}, {PICO}", 5
    )
    lossy = _HEAVY.model_copy(update={"command_loss": 0.03, "reply_loss": 0.1})
    verdict = tuned.judge(robot, lossy, over_radio=True)
    what = "Over a radio that loses 3 % of commands and 10 % of replies"
    yield Figure(f"{what}: mass error", 100 * verdict.mass_error, "%", SIM, 5)
    yield Figure("The same: robot time", verdict.robot_time_s, "s", SIM, 30)
