"""The three control laws on the default robot, each tuned by `tune` on an even floor."""

from benchmarks.figure import SIM, Figure, in_parallel
from omnikick.robot import load_robot
from omnikick_tools.plant import PlantOptions
from tests.support import tuned

LAWS = ("body", "wheel_pid", "wheel_torque")
FLOORS = {
    "even grip": PlantOptions(),
    "left_grip=0.55": PlantOptions(left_grip=0.55),
    "untold load": PlantOptions(mass_scale=1.2, friction_scale=1.5, battery_v=14),
}


def _drive(law):
    robot = tuned.tuned(load_robot("default", [f"control.law={law}"]), PlantOptions())[0].tuned
    return {
        name: tuned.course(robot, floor, physical=load_robot()) for name, floor in FLOORS.items()
    }


def measure():
    results = dict(zip(LAWS, in_parallel(_drive, LAWS), strict=True))
    for floor in FLOORS:
        for law in LAWS:
            tracking = results[law][floor]
            yield Figure(f"`{law}`, {floor}: speed", 1000 * tracking.speed_rms_m_s, "mm/s", SIM)
            yield Figure(f"`{law}`, {floor}: heading", tracking.heading_error_deg, "°", SIM)
    body, wheel = (results[law]["left_grip=0.55"] for law in LAWS[:2])
    heading, speed = (
        body.heading_error_deg / wheel.heading_error_deg,
        body.speed_rms_m_s / wheel.speed_rms_m_s,
    )
    yield Figure("Uneven floor, `body` over `wheel_pid`: heading", heading, "×", SIM, 0.33)
    yield Figure("Uneven floor, `body` over `wheel_pid`: speed", speed, "×", SIM, 1.1)
