"""Kicks measured on the simulated solenoid."""

from omnikick_tools.plant.kicker import Kicker


def ball_speed(robot, volts, width_us):
    kicker = Kicker(robot)
    kicker.volts = volts
    kicker.pulse(0, 0, width_us / 1e6)
    return kicker.pulses[0].speed_m_s


def measured_kicks(robot, solenoid=1):
    """CSV text, as a team would note it down."""
    rows = ["solenoid,pulse_us,capacitor_v,speed_m_s"]
    for share in (0.7, 0.85, 1.0):
        volts = share * robot.kicker.target_v
        for width_us in range(600, 6000, 200):
            if 1.7 < (speed := ball_speed(robot, volts, width_us)) < 6.8:
                rows.append(f"{solenoid},{width_us},{volts:g},{speed:.3f}")
    return "\n".join(rows) + "\n"
