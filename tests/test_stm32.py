"""The STM32 layer against strict fakes of its port. docs/wiring.md says what that proves."""

import pytest

from omnikick import Fault, Mode
from omnikick.layout import bus
from omnikick.robot import load_robot
from omnikick_tools.firmware.image import build_image
from tests.support import heap
from tests.support.boards import NUCLEO_SECTORS, fat_sectors
from tests.support.stm32 import stm32_robot

ROBOTS = {
    "nucleo": ("nucleo_f446re",),
    "pyboard": ("pybv11",),
    "odens": ("odens", "radio.format=native", "radio.baud=115200"),
    "anti-phase, SPI gyro, analog ball": (
        "nucleo_f446re",
        "driver.wiring=anti_phase",
        "gyro.type=icm42688",
        "ball.threshold_v=1.5",
    ),
    "two PWM": (
        "nucleo_f446re",
        "driver.wiring=two_pwm",
        "pins.direction=[PB9,PB3,PB14,PB15]",
        "control.rate_hz=1000",
    ),
}


@pytest.mark.parametrize("name", ROBOTS)
def test_it_drives_kicks_replies_and_stops(name):
    preset, *overrides = ROBOTS[name]
    with stm32_robot(load_robot(preset, overrides)) as robot:
        assert robot.pins.all_low
        robot.charge()
        robot.drive(1.5, -1, 1, dribbler_rpm=7500)
        robot.kick(4, chip=True)
        robot.wait(1.5)
        assert robot.velocity == pytest.approx((1.5, -1, 1), abs=0.05)
        assert robot.pins.dribbler == pytest.approx(0.5, abs=0.02)
        (pulse,) = robot.pulses
        assert (pulse.solenoid, pulse.speed_m_s) == (1, pytest.approx(4, rel=0.05))
        assert robot.reply.kicks == 1
        assert not robot.samples["faults"].any()
        robot.inject.silence()
        robot.wait_until(lambda: robot.pins.all_low, 1)


def test_ctrl_c_takes_every_power_pin_back_from_its_timer():
    with stm32_robot(load_robot("nucleo_f446re")) as robot:
        robot.drive(0.5, dribbler_rpm=9000)
        robot.wait(0.1)
        applied = []
        set_pins = robot.plant.set_pins
        robot.plant.set_pins = lambda pins: (applied.append(pins), set_pins(pins))
        robot.inject.ctrl_c()
        robot.wait(0.002)
        assert applied[0].all_low  # as the fake chip's pins were, before the rig tidied up


@pytest.mark.parametrize(
    ("method", "given", "failure", "within_s"),
    [
        ("board._fire", "s", "1 // 0", 0.004),
        ("radio.poll", "", "1 // 0", 0.004),
        ("board.feed_watchdog", "", "None", 0.26),
    ],
)
def test_an_exception_or_a_starved_watchdog_resets_it(method, given, failure, within_s):
    sabotage = (
        f"real = robot.{method}; robot.{method} = lambda {given}:"
        f" real({given}) if robot.memory[{bus.TICKS}] < 100 else {failure}"
    )
    with stm32_robot(load_robot("pybv11"), sabotage) as robot:
        robot.drive(0.5)
        robot.wait(0.175)
        assert robot.mode is Mode.RUNNING
        robot.wait_until(lambda: robot.pins.all_low, within_s + 0.004)
        robot.wait_until(lambda: robot.machine.boots == 2, 0.3)
        assert robot.faults == Fault(0)


def test_a_quarter_of_the_nucleos_store_stays_free():
    assert fat_sectors(build_image(load_robot("odens")).file_system()) <= 0.75 * NUCLEO_SECTORS


@pytest.mark.usefixtures("image")
def test_the_largest_preset_runs_in_the_nucleos_heap():
    assert heap.free_bytes("odens") >= 4000
