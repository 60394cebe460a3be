"""How well the robot follows, and how close the integer code is to its models."""

import numpy as np

from benchmarks.figure import HOST, PICO, SIM, Figure
from omnikick.radio.messages import Command
from omnikick.robot import load_robot
from omnikick_tools.plant import PlantOptions
from omnikick_tools.rigs import open_rig
from omnikick_tools.tracking import measure_tracking
from tests.support import accuracy, tuned

_UNTOLD = PlantOptions(mass_scale=1.2, friction_scale=1.5, battery_v=14)


def _course(name, samples, where, speed, turn, heading):
    tracking = measure_tracking(samples)
    yield Figure(f"{name}: speed error, RMS", 1000 * tracking.speed_rms_m_s, "mm/s", where, speed)
    yield Figure(f"{name}: turn rate error, RMS", tracking.omega_rms_rad_s, "rad/s", where, turn)
    yield Figure(f"{name}: heading error, largest", tracking.heading_error_deg, "°", where, heading)


def _agreement(sim, pico):
    x, y, heading = (sim[n] - pico[n] for n in ("true_vx_m_s", "true_vy_m_s", "true_heading_rad"))
    rms = 1000 * np.sqrt(np.mean(x * x + y * y))
    yield Figure("Between the two rigs: speed, RMS", rms, "mm/s", f"{SIM}, {PICO}", 5)
    apart = np.degrees(np.abs(heading).max())
    yield Figure("Between the two rigs: heading, largest", apart, "°", f"{SIM}, {PICO}", 0.5)


def _spin(robot):
    with open_rig("sim", robot) as rig:
        rig.record()
        rig.team.drive(0, Command(omega_rad_s=12))
        rig.broadcasting = True
        rig.run(1.5)
        samples = rig.recordings[0].samples()
    error = np.abs(samples["true_omega_rad_s"] - samples["ref_omega_rad_s"])
    yield Figure("Spin at 12 rad/s: error once there", 100 * error[-250:].max() / 12, "%", SIM, 5)
    yield Figure("The same: largest error through the hand-over", error.max(), "rad/s", SIM)


def _models():
    model_a, plant_a = accuracy.circuit_errors_a()
    yield Figure(
        "The table's circuit model against ngspice, largest", 1000 * model_a, "mA", HOST, 20
    )
    yield Figure("The plant's own bridge against ngspice, largest", 1000 * plant_a, "mA", HOST, 20)
    worst_a = max(
        accuracy.table_error_a(motor, decay)
        for motor in accuracy.MOTORS
        for decay in ("coast", "brake")
    )
    what = f"Current through the integer table, RMS, worst of {len(accuracy.MOTORS)} motors"
    yield Figure(what, 1000 * worst_a, "mA", HOST, 20)
    current_a, speed, turn = np.max(
        [
            accuracy.law_errors(f"control.law={law}", extreme=extreme, ticks=5000)
            for law in ("body", "wheel_pid", "wheel_torque")
            for extreme in (False, True)
        ],
        axis=0,
    )
    share = 100 * current_a / load_robot().motor.max_current_a
    yield Figure("Integer law against floating point: current", share, "% of the limit", HOST, 1.5)
    yield Figure("The same: speed", 1000 * speed, "mm/s", HOST, 1)
    yield Figure("The same: turn rate", 1000 * turn, "mrad/s", HOST, 3)


def measure():
    robot = load_robot()
    sim, pico = (tuned.drive(robot, rig=rig) for rig in ("sim", "pico"))
    yield from _course("Standard course", sim, SIM, 35, 0.03, 1.5)
    yield from _course("Standard course", pico, PICO, 35, 0.03, 1.5)
    yield from _agreement(sim, pico)
    yield from _course("With the untold load", tuned.drive(robot, _UNTOLD), SIM, 45, 0.06, 2.5)
    yield from _spin(robot)
    yield from _models()
