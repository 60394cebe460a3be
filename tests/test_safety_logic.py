"""The supervisor, the health checks and the command rules, at their boundaries."""

from array import array

import pytest

from omnikick import Fault, Mode
from omnikick.layout import AXES, WHEELS, axis, bus, command, limits, states, wheel
from omnikick_fw.mailbox import post
from omnikick_fw.tick import health, supervisor
from tests.support.firmware import Firmware


def running(*overrides, **fields):
    firmware = Firmware(*overrides)
    firmware.set_capacitor(2010)
    return firmware.link(**fields)


def by_axis(firmware, offset):
    return [firmware[block + offset] for block in AXES]


def outputs(firmware):
    levels = [
        firmware[block + word]
        for block in WHEELS
        for word in (wheel.LEVEL_A_Q14, wheel.LEVEL_B_Q14)
    ]
    return [*levels, firmware[bus.CHARGE], firmware[bus.DRIBBLER_DUTY_Q14]]


def start_test(firmware, test, vx_mm_s=0):
    post(firmware.s, array("i", [vx_mm_s] + [0] * 10), test, states.KICKER_IDLE, 0, 1)
    return firmware.tick()


def test_it_boots_off():
    firmware = Firmware().tick(3)
    assert (firmware[bus.MODE], any(outputs(firmware)), firmware[bus.TICKS]) == (Mode.OFF, False, 3)


def test_the_dribbler_starts_and_stops_with_its_command():
    firmware = running(dribbler_rpm=5000).tick(5)
    assert firmware[bus.DRIBBLER_DUTY_Q14] > 0
    assert firmware.link(dribbler_rpm=0)[bus.DRIBBLER_DUTY_Q14] == 0


@pytest.mark.parametrize("rate_hz", [500, 1000])
def test_the_link_times_out_after_200_ms(rate_hz):
    firmware = running(f"control.rate_hz={rate_hz}", vx_mm_s=100, vy_mm_s=-200, omega_mrad_s=300)
    assert by_axis(firmware, axis.TARGET_Q8) == pytest.approx([25600, -51200, 76800], abs=1)
    firmware.linked = False
    firmware[bus.FAULTS] = states.GYRO_STUCK
    assert firmware.ticks_until(lambda: firmware[bus.MODE] != Mode.RUNNING, 300) == rate_hz // 5
    assert (firmware[bus.MODE], by_axis(firmware, axis.TARGET_Q8)) == (Mode.BRAKING, [0, 0, 0])


@pytest.mark.parametrize(
    ("speeds", "ticks"),
    [
        ((0, 0, 0, 0), 1),
        ((-0.03, -0.03, 0.03, 0.03), 1),
        ((-0.05, -0.05, 0.05, 0.05), limits.SETTLE_TIMEOUT + 1),
        ((0.035, -0.035, -0.035, 0.035), limits.SETTLE_TIMEOUT + 1),
        ((0, -0.05, 0, 0.05), limits.SETTLE_TIMEOUT + 1),
        ((0.035,) * 4, 1),
        ((-0.05,) * 4, limits.SETTLE_TIMEOUT + 1),
    ],
)
def test_braking_ends_when_the_robot_is_slow_or_has_had_its_time(speeds, ticks):
    firmware = running(vx_mm_s=60).tick(12)
    firmware.set_speeds(*speeds)
    firmware[bus.MAINTENANCE] = 1
    assert firmware.ticks_until(lambda: not firmware[bus.X_AXIS + axis.REF_Q8], 20) == 10
    assert firmware[bus.MODE] == Mode.BRAKING
    assert firmware.ticks_until(lambda: firmware[bus.MODE] == Mode.OFF, 100) == ticks
    assert not any(outputs(firmware) + by_axis(firmware, axis.INTEGRAL_Q12))


@pytest.mark.parametrize(
    ("speed", "turn", "stopped"), [(199, 1999, True), (200, 0, False), (0, 2000, False)]
)
def test_what_counts_as_stopped(speed, turn, stopped):
    s = Firmware().s
    s[bus.IDLE_TICKS], s[bus.X_AXIS + axis.EST_Q2], s[bus.WHEEL_TURN_Q2] = 1, speed, turn
    assert supervisor._has_stopped(s) == stopped


def test_an_experiments_shake_lasts_while_the_robot_runs():
    firmware = running()
    firmware[bus.X_AXIS + axis.SHAKE] = 500
    assert firmware.tick()[bus.X_AXIS + axis.SHAKE]


def test_braking_is_cut_short_in_the_end_each_time():
    firmware = running(vx_mm_s=600)
    firmware[bus.BRAKE_TIMEOUT] = 5
    for _ in range(2):
        firmware[bus.MAINTENANCE] = 0
        firmware.tick(20)
        firmware[bus.X_AXIS + axis.SHAKE] = 500
        firmware[bus.MAINTENANCE] = 1
        assert firmware.ticks_until(lambda: firmware[bus.MODE] == Mode.OFF, 30) == 7
        assert not any(by_axis(firmware, axis.REF_Q8) + by_axis(firmware, axis.SHAKE))


def test_it_starts_from_the_speed_that_it_has():
    firmware = Firmware("gyro.type=none")
    firmware.set_speeds(0.5, 0.2, 0.9, 1.2)
    firmware.link()
    assert by_axis(firmware, axis.REF_Q2) == pytest.approx(by_axis(firmware, axis.EST_Q2), abs=241)
    assert all(map(abs, by_axis(firmware, axis.REF_Q2)))


def test_a_link_that_returns_while_braking_keeps_the_reference():
    firmware = running(vx_mm_s=600).tick(30)
    firmware[bus.MAINTENANCE] = 1
    before = firmware.tick()[bus.X_AXIS + axis.REF_Q8]
    firmware[bus.MAINTENANCE] = 0
    assert firmware.tick()[bus.X_AXIS + axis.REF_Q8] == before + firmware[bus.SPEED_STEP_Q8]


@pytest.mark.parametrize(
    ("test", "then"), [(states.STEP_TEST, Mode.BRAKING), (states.DUTY_TEST, Mode.OFF)]
)
def test_an_experiment_needs_a_heartbeat_every_100_ms(test, then):
    firmware = start_test(Firmware(), test, 300)
    post(firmware.s, array("i", [0] * 11), test, 0, 0, 0)  # a new segment is no sign of life
    assert firmware.ticks_until(lambda: firmware[bus.MODE] != Mode.RUNNING, 99) == 50
    assert firmware[bus.MODE] == then


@pytest.mark.parametrize("fault", [f for f in Fault if f & states.STOPPING_FAULTS])
def test_a_stopping_fault_cuts_everything_at_once_until_it_is_cleared_once(fault):
    firmware = running(vx_mm_s=500, dribbler_rpm=5000).tick(5)
    for _ in range(2):
        firmware[bus.FAULTS] = fault | states.GYRO_STUCK
        assert not any(outputs(firmware.tick()))
        assert firmware.tick(3)[bus.MODE] == Mode.OFF
        firmware.request(action=command.CLEAR_FAULTS)
        assert (firmware.tick()[bus.MODE], firmware[bus.FAULTS]) == (Mode.RUNNING, Fault.GYRO_STUCK)


@pytest.mark.parametrize(
    ("lateness", "fault"),
    [
        ((1000,) * 5, 0),
        ((1001,) * 2, 0),
        ((1001,) * 3, Fault.TICK_OVERRUN),
        ((1001, 1001, *[0] * 25, 1001), 0),
        ((1001, 1001, *[0] * 24, 1001), Fault.TICK_OVERRUN),
        ((*[0] * 60, 1001, 1001, 1001), Fault.TICK_OVERRUN),
        ((8000,), 0),
        ((8001,), Fault.TICK_OVERRUN),
    ],
)
def test_late_ticks(lateness, fault):
    firmware = running()
    firmware[bus.NOW_US] = firmware[bus.LAST_US] = 2**30 - 3000
    for late_us in lateness:
        firmware.tick(late_us=late_us)
    assert firmware[bus.FAULTS] == fault
    assert firmware[bus.LATE_TICKS] == sum(late_us > 1000 for late_us in lateness)


def test_a_stall_while_off_is_excused():
    assert not Firmware().tick(1, late_us=400_000).tick(60, main_loop=False)[bus.FAULTS]


def test_a_main_loop_that_stops_for_100_ms():
    firmware = running().tick(49, main_loop=False)
    assert not firmware[bus.FAULTS]
    assert firmware.tick(main_loop=False)[bus.FAULTS] == Fault.MAIN_LOOP_HUNG


def test_the_links_age_stops_short_of_wrapping():
    firmware = Firmware()
    firmware[bus.LINK_AGE] = limits.MAX_AGE - 1
    assert firmware.tick(3)[bus.LINK_AGE] == limits.MAX_AGE


def test_mail_is_taken_only_when_it_is_whole():
    firmware = running(vx_mm_s=100)
    firmware.linked = False
    firmware[bus.X_AXIS + axis.MAIL] = 900
    assert firmware.tick()[bus.X_AXIS + axis.TARGET_Q8] == 25600


def test_the_battery_must_stay_low_and_then_recover_well():
    firmware = Firmware()
    firmware[bus.BATTERY_GAIN_Q12], low, recovered = (
        4096,
        firmware[bus.LOW_MV],
        firmware[bus.RECOVERED_MV],
    )

    def hold(millivolts, ticks):
        firmware[bus.BATTERY_RAW] = firmware[bus.BATTERY_MV] = millivolts
        for _ in range(ticks):
            health.watch_battery(firmware.s)
        return firmware[bus.FAULTS]

    assert [
        hold(low, 600),
        hold(low - 1, 499),
        hold(low, 1),
        hold(low - 1, 499),
        hold(low - 1, 1),
    ] == [0, 0, 0, 0, 1]
    assert [hold(recovered + 1, 499), hold(recovered, 600), hold(recovered + 1, 500)] == [1, 1, 0]
    firmware[bus.BATTERY_MA], firmware[bus.CHARGE] = 3000, 1
    sag_mv = (3000 + firmware[bus.CHARGER_MA]) // 10
    assert [hold(low - sag_mv + 5, 500), hold(low - sag_mv - 5, 500)] == [0, 1]
    assert firmware.link()[bus.MODE] == Mode.OFF


@pytest.mark.parametrize(
    ("millivolts", "ratio"), [(0, 2), (7000, 2), (12000, 14.8 / 12), (16800, 14.8 / 16.8)]
)
def test_the_tables_scales_follow_the_battery(millivolts, ratio):
    firmware = Firmware()
    firmware.set_battery(millivolts)
    assert abs(firmware.tick()[bus.BATTERY_MV] - 14800) == pytest.approx(
        abs(millivolts - 14800) / 4, abs=3
    )
    firmware.tick(50)
    assert firmware[bus.SUPPLY_Q12] / 4096 == pytest.approx(ratio, rel=0.002)
    assert firmware[bus.TABLE_CURRENT_SCALE] / firmware[bus.NOMINAL_CURRENT_SCALE] == pytest.approx(
        ratio, rel=0.002
    )
    assert firmware[bus.TABLE_SPEED_SCALE] / firmware[bus.NOMINAL_SPEED_SCALE] == pytest.approx(
        ratio, rel=0.002
    )
    assert firmware[bus.STALL_MA] == pytest.approx(millivolts / 3, abs=8)


def test_without_a_battery_input_it_is_never_low():
    assert not Firmware("pins.battery=none").tick(520)[bus.FAULTS]


def watched(firmware, ticks, counting=True, index=2, **words):
    """Hold one wheel's signals, and return the tick at which a fault comes, if one does."""
    block = WHEELS[index]
    for name, value in words.items():
        firmware[block + getattr(wheel, name.upper())] = value
    for count in range(1, ticks + 1):
        firmware[block + wheel.COUNT] += counting
        health.watch_next_wheel(firmware.s)
        if firmware[bus.FAULTS]:
            return count
    return None


def watching(preset="default", mode=Mode.RUNNING, test=states.NO_TEST):
    firmware = Firmware(preset=preset)
    firmware[bus.MODE], firmware[bus.TEST], firmware[bus.GRIP_MA] = int(mode), test, 1600
    return firmware


DEAD = {"counting": False, "current_ma": -1500, "ref_q2": -121}
RUNAWAY = {"speed_q2": -5801, "ref_q2": 1000}
REVERSED = {"current_ma": 1601, "speed_q2": -601}


@pytest.mark.parametrize(
    ("signals", "fault", "tick"),
    [
        (DEAD, Fault.ENCODER_DEAD, 126),
        (DEAD | {"current_ma": -1499}, 0, None),
        (DEAD | {"ref_q2": -120}, 0, None),
        (DEAD | {"counting": True}, 0, None),
        (RUNAWAY, Fault.RUNAWAY, 50),
        (RUNAWAY | {"speed_q2": -5800}, 0, None),
        (REVERSED, Fault.ENCODER_REVERSED, 74),
        ({"current_ma": -1601, "speed_q2": 601}, Fault.ENCODER_REVERSED, 74),
        (REVERSED | {"speed_q2": -600}, 0, None),
        (REVERSED | {"speed_q2": 601}, 0, None),
        (REVERSED | {"current_ma": 1600, "slip_q2": -600}, 0, None),
        (REVERSED | {"current_ma": 1500, "slip_q2": -601}, Fault.ENCODER_REVERSED, 74),
        (REVERSED | {"current_ma": 1499, "slip_q2": -601}, 0, None),
    ],
)
def test_each_wheel_fault_at_its_threshold(signals, fault, tick):
    firmware = watching()
    assert watched(firmware, 200, **signals) == tick
    assert (firmware[bus.FAULTS], firmware[bus.FAULTY_WHEEL]) == (fault, 2 * bool(fault))


@pytest.mark.parametrize("signals", [DEAD, RUNAWAY, REVERSED])
def test_a_wheel_fault_needs_the_loop_closed_and_an_unbroken_run(signals):
    assert not watched(watching(mode=Mode.OFF), 200, **signals)
    assert not watched(watching(test=states.DUTY_TEST), 200, **signals)
    firmware = watching()
    for _ in range(5):
        assert not watched(firmware, 44, **signals)
        assert not watched(firmware, 4, current_ma=0, speed_q2=0)


def test_an_encoder_that_dies_after_counting_is_timed_from_its_last_count():
    firmware = watching("isfahan")  # three wheels, so that the limit is met exactly
    firmware[bus.FREE_ENCODERS] = 0
    straining = {"index": 0, "current_ma": 2400, "ref_q2": 500}
    assert not watched(firmware, 30, **straining)
    assert watched(firmware, 200, counting=False, **straining) == 126
    firmware[bus.FAULTS] = 0
    assert not watched(firmware, 3, index=0, current_ma=0)
    assert firmware[WHEELS[0] + wheel.SILENT_TICKS] == 0
    assert watched(firmware, 200, index=0, current_ma=2400, speed_q2=-900) == 75


def test_free_encoders_may_stand_still_or_be_pushed_back_for_longer():
    assert not watched(watching("isfahan"), 300, current_ma=2400, speed_q2=-900)
    assert watched(watching("isfahan"), 1100, index=0, **DEAD | {"current_ma": 2400}) == 1002


def test_slip_is_flagged_by_wheel():
    firmware = watching()
    watched(firmware, 4, index=0, slip_q2=241)
    for slip, mask in ((-241, 0b101), (240, 0b001), (241, 0b101), (0, 0b001)):
        watched(firmware, 4, slip_q2=slip)
        assert firmware[bus.SLIPPING] == mask
    watched(firmware, 4, index=0, slip_q2=0)
    assert firmware[bus.SLIPPING] == 0


def test_heat_follows_i_squared_t():
    firmware = Firmware("motor.thermal_time_s=2")
    assert watched(firmware, 600, current_ma=-2000) == pytest.approx(
        500 * 2 * 0.2877, abs=6
    )  # ln(4/3)
    assert (firmware[bus.FAULTS], firmware[bus.CURRENT_LIMIT_MA]) == (Fault.MOTOR_HOT, 1000)
    firmware[WHEELS[2] + wheel.CURRENT_MA] = 0
    firmware[bus.FAULTS] |= states.KICK_FAILED
    ticks = next(
        n
        for n in range(600)
        if health.watch_next_wheel(firmware.s) or not firmware[bus.FAULTS] & states.MOTOR_HOT
    )
    assert ticks == pytest.approx(500 * 2 * 0.2877, abs=15)
    assert (firmware[bus.FAULTS], firmware[bus.CURRENT_LIMIT_MA]) == (Fault.KICK_FAILED, 2000)


def test_battery_current_is_the_motors_power_over_the_voltage():
    firmware = Firmware()
    watched(firmware, 12, current_ma=1600, speed_q2=4000)
    watched(firmware, 12, index=0, current_ma=-800, speed_q2=0)
    assert firmware[bus.BATTERY_MA] == pytest.approx(
        1000 * (1.6 * (4.8 + 3.815) + 0.8 * 2.4) / 14.8, rel=0.01
    )
    firmware[bus.STALL_MA] = 0
    watched(firmware, 4)
    assert firmware[bus.BATTERY_MA] == 4000


@pytest.mark.parametrize(("counts", "rest_ticks"), [(2, 9), (65534, 9), (3, 0), (65533, 0)])
def test_a_wheel_that_moves_ends_the_rest(counts, rest_ticks):
    firmware = Firmware()
    firmware[bus.REST_TICKS] = 9
    watched(firmware, 4, counting=False, count=counts)
    assert firmware[bus.REST_TICKS] == rest_ticks
    firmware[bus.REST_TICKS] = 9
    watched(firmware, 4, counting=False)
    assert firmware[bus.REST_TICKS] == 9


def kicks_after(firmware):
    """Whether the last frame armed a kick."""
    linked, firmware.linked = firmware.linked, False
    armed = firmware.tick()[bus.ARMED]
    firmware[bus.ARMED], firmware.linked = 0, linked
    return bool(armed)


@pytest.mark.parametrize(
    ("ahead", "taken", "lost"),
    [(0, 1, 0), (1, 1, 0), (2, 1, 1), (128, 1, 127), (129, 0, 0), (-1, 0, 0)],
)
def test_only_frames_a_little_ahead_count(ahead, taken, lost):
    firmware = running(sequence=65500)
    firmware.send(ahead, mended=2, vx_mm_s=100)
    counts = [
        firmware[word] for word in (bus.FRAMES_RECEIVED, bus.FRAMES_CORRECTED, bus.FRAMES_LOST)
    ]
    assert (firmware[bus.X_AXIS + axis.MAIL], counts) == (100 * taken, [2 + taken, taken, lost])


@pytest.mark.parametrize(("silent_ticks", "armed"), [(99, True), (100, False)])
def test_a_request_in_the_first_frame_of_a_link_is_old_news(silent_ticks, armed):
    firmware = running()
    firmware.linked = False
    firmware.tick(silent_ticks)
    firmware.kick(forced=0)
    assert kicks_after(firmware) == armed
    firmware.send()
    assert not kicks_after(firmware)


def test_the_first_frame_after_a_boot_or_an_experiment_is_old_news_and_the_second_is_not():
    tested = running()
    tested.linked = False
    for firmware in (Firmware(), start_test(tested, states.RAMP_TEST)):
        firmware.kick(forced=0)
        assert not kicks_after(firmware)
    firmware = Firmware()
    firmware.send()
    firmware.kick(forced=0)  # before any tick has taken the first
    assert kicks_after(firmware)


@pytest.mark.parametrize(
    ("change", "armed"),
    [
        ({}, False),
        ({"sequence": 1001 - 128}, False),
        ({"sequence": 1001 - 129}, True),
        ({"sequence": 1301 + 128}, False),
        ({"sequence": 1301 + 129}, True),
        ({"kick_mm_s": 3001}, True),
        ({"solenoid": 2}, True),
        ({"forced": 1}, True),
        ({"counter": 2}, True),
    ],
)
def test_a_replayed_request_is_known_by_its_contents_and_its_frames(change, armed):
    firmware = running(sequence=999)
    firmware.kick(forced=0)
    assert kicks_after(firmware)
    for _ in range(3):
        firmware.send(100)
    firmware.linked = False
    firmware.tick(101)
    firmware.set_capacitor(1010)  # too little for even a forced kick, which so stays armed
    replay = {"sequence": 1001, "solenoid": 1, "counter": 1} | change
    firmware.send(0, sequence=replay["sequence"] - 1, solenoid=0, counter=0)
    firmware.send(0, **replay)
    assert kicks_after(firmware) == armed


def reconnect(firmware, **first_frame):
    firmware.linked = False
    firmware.tick(101)
    firmware.send(0, **first_frame)


@pytest.mark.parametrize(("later", "armed"), [(128, False), (129, True)])
def test_each_request_is_counted_and_remembered_for_its_own_frames(later, armed):
    firmware = running(sequence=999)
    firmware.kick(forced=0)
    firmware.send(100)
    firmware.kick(forced=0)
    assert (kicks_after(firmware), firmware[bus.REQUEST]) == (True, 2)
    reconnect(firmware, sequence=1101 + later, solenoid=0, counter=1)
    firmware.kick(forced=0)
    assert kicks_after(firmware) == armed


def test_a_kick_that_was_ignored_does_not_make_it_forget_the_last_one():
    firmware = running(sequence=999)
    firmware.kick(forced=0)
    assert kicks_after(firmware)
    reconnect(firmware, sequence=1000, solenoid=2, counter=0)
    firmware.kick(forced=0)
    assert not kicks_after(firmware)


def test_a_host_that_has_signed_off_may_be_followed_by_the_same_frames():
    firmware = running()
    for _ in range(2):
        firmware.kick(forced=0)
        assert kicks_after(firmware)
        firmware.send(solenoid=0, action=command.HOLD_KICKER)
        firmware.linked = False
        firmware.tick(101)
        firmware.link(sequence=0, counter=0, action=0)


def test_a_kick_stays_armed_only_while_frames_name_its_solenoid():
    firmware = running()
    firmware.kick(forced=0)
    assert firmware.tick(3)[bus.ARMED] == 1
    firmware.send(solenoid=0)
    assert firmware.tick()[bus.ARMED] == 0


@pytest.mark.parametrize(
    ("overrides", "asked", "given"),
    [
        (("limits.speed_m_s=1",), (3000, -4000, 0), (600, -800, 0)),
        (("limits.omega_rad_s=5",), (100, 0, -9000), (100, 0, -5000)),
        ((), (3900, 0, 20000), (2800, 0, 14360)),
        (("control.direction_gains=[1.1,0,0.05,0.1,0]",), (0, 1000, 0), (0, 1050, 0)),
    ],
)
def test_the_robot_enforces_its_limits_and_keeps_the_direction(overrides, asked, given):
    firmware = running(*overrides, vx_mm_s=asked[0], vy_mm_s=asked[1], omega_mrad_s=asked[2])
    assert by_axis(firmware, axis.MAIL) == pytest.approx(given, rel=0.005)
