"""Tunes a simulated robot, and judges the result against the plant's truth."""

from dataclasses import dataclass
from random import Random

import control
import numpy as np

from omnikick.model import kinematics
from omnikick.script import Script
from omnikick.tuning.session import Tuning, tune
from omnikick_tools.bench import open_bench
from omnikick_tools.plant import Plant, PlantOptions
from omnikick_tools.plant.drivetrain import SLIP_SCALE_M_S
from omnikick_tools.rigs import open_rig
from omnikick_tools.tracking import measure_tracking

COMPUTE_DELAY_S = 0.0001  # from reading the encoders to the new duty, on the Pico


def random_plant(seed):
    random = Random(seed)
    return PlantOptions(
        mass_scale=random.uniform(0.7, 1.6),
        friction_scale=random.uniform(0.5, 2.5),
        battery_v=random.uniform(13.5, 16.8),
        seed=seed,
    )


def tuned(robot, options, rig="sim", over_radio=False, **settings):
    """The session, and the time that it took on the robot's clock."""
    with open_bench(rig, (), robot, 0, options, over_radio) as bench:
        started_s = bench.rig.time_s
        tuning = Tuning(bench.client.settings.robot)
        tune(bench.client, tuning, **settings)
        return tuning, bench.rig.time_s - started_s


def drive(robot, options=None, script="course", rig="sim", physical=None):
    with open_rig(rig, robot, options, physical=physical) as bench:
        bench.play(Script(script))
        return bench.recordings[0].samples()


def course(robot, options=None, script="course", physical=None):
    return measure_tracking(drive(robot, options, script, physical=physical))


def true_margins(robot, physical, options, index, gyro):
    """Phase and gain margin of one axis of the body law, by python-control.

    The plant is linearised from its own constants, with a state for the body and each wheel.
    """
    body = Plant(physical, options).drive
    rows = np.array([(w.along_x, w.along_y, body.lever_m)[index] for w in body.wheels])
    contact = np.array([w.grip_n / SLIP_SCALE_M_S for w in body.wheels])
    mass = body.inertia_kg_m2 if index == 2 else body.mass_kg
    a = np.block(
        [
            [-(contact @ rows**2)[None, None] / mass, (contact * rows)[None] / mass],
            [(contact * rows)[:, None] / body.wheel_kg, -np.diag(contact) / body.wheel_kg],
        ]
    )
    b = np.append(0, kinematics.force_matrix(robot)[:, index]) / body.wheel_kg
    c = np.eye(len(a))[0] if gyro else np.append(0, kinematics.fit_matrix(robot)[index])
    period_s = robot.period_s
    w = np.geomspace(1, 0.999 * np.pi / period_s, 2000)
    plant = control.ss(a, b[:, None], c[None], 0)
    z = np.exp(1j * w * period_s)
    if gyro:
        sampled = control.c2d(plant, period_s)(z)
    else:
        sampled = control.c2d(plant * control.tf(1, [1, 0]), period_s)(z) * (1 - 1 / z) / period_s
    pi = robot.control.kp[index] + robot.control.ki[index] * period_s / (1 - 1 / z)
    loop = control.frd(sampled * pi * np.exp(-1j * w * COMPUTE_DELAY_S), w)
    gain, phase = control.stability_margins(loop)[:2]
    return float(phase), float(20 * np.log10(gain))


@dataclass
class Verdict:
    mass_error: float
    inertia_error: float
    phase_margin_deg: float
    gain_margin_db: float
    overshoot: float
    speed_rms_m_s: float
    heading_error_deg: float
    robot_time_s: float


def judge(robot, options, **settings):
    tuning, robot_time_s = tuned(robot, options, **settings)
    result, new = tuning.result(), tuning.tuned
    margins = [
        true_margins(new, robot, options, *loop) for loop in ((0, 0), (1, 0), (2, 0), (2, 1))
    ]
    tracking = course(new, options, physical=robot)
    return Verdict(
        abs(result["model"]["mass_kg"] / (robot.body.mass_kg * options.mass_scale) - 1),
        abs(result["model"]["inertia_kg_m2"] / (robot.body.inertia_kg_m2 * options.mass_scale) - 1),
        min(phase for phase, _ in margins),
        min(gain for _, gain in margins),
        max(step["overshoot"] for step in result["steps"]["after"].values()),
        tracking.speed_rms_m_s,
        tracking.heading_error_deg,
        robot_time_s,
    )
