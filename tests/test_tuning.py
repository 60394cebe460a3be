import json
import socket

import pytest

from omnikick import CheckError, load_robot
from omnikick.tuning import loops
from omnikick.tuning.session import Tuning, tune
from omnikick_tools.bench import open_bench
from omnikick_tools.plant import PlantOptions
from tests.support import tuned


@pytest.mark.parametrize("seed", [1, 2, 15])
def test_an_unknown_plant_is_identified_and_tuned(default, seed):
    """`make bench` runs twenty of these."""
    verdict = tuned.judge(default, tuned.random_plant(seed))
    assert verdict.mass_error <= 0.05
    assert verdict.inertia_error <= 0.10
    assert verdict.phase_margin_deg >= 50
    assert verdict.gain_margin_db >= 8
    assert verdict.overshoot <= 0.20
    assert verdict.speed_rms_m_s <= 0.035
    assert verdict.heading_error_deg <= 1.5
    assert verdict.robot_time_s <= 30


def test_over_a_radio_that_loses_commands_and_replies(default):
    options = PlantOptions(mass_scale=1.3, command_loss=0.03, reply_loss=0.1)
    verdict = tuned.judge(default, options, over_radio=True)
    assert verdict.mass_error <= 0.05
    assert verdict.robot_time_s <= 30


def test_margins_agree_with_python_control_and_a_greedy_bandwidth_is_cut(default):
    tuning, _ = tuned.tuned(default, PlantOptions(), bandwidth_hz=30)
    assert any("not 30.0" in note for note in tuning.notes)
    for index, name in enumerate(("x", "y", "turn")):
        ours = tuning.loops[name][0].margins()
        phase, gain = tuned.true_margins(
            tuning.tuned, default, PlantOptions(), index, name == "turn"
        )
        assert ours.phase_deg == pytest.approx(phase, abs=3)
        assert min(ours.gain_db, gain) >= loops.GAIN_MARGIN_DB
        assert ours.gain_db == pytest.approx(gain, abs=3)


def test_the_robot_stays_in_its_square(default):
    with open_bench("sim", (), default, 0, PlantOptions(mass_scale=0.7)) as bench:
        bench.rig.record()
        tune(bench.client, Tuning(default))
        samples = bench.rig.recordings[0].samples()
        assert bench.client.settings.robot == default
    assert max(abs(samples[name]).max() for name in ("true_x_m", "true_y_m")) < 0.75 - 0.09


@pytest.mark.parametrize(
    ("plant", "cause"),
    [
        ({"left_grip": 0.3}, "slip"),
        ({"left_grip": 0.3, "right_grip": 0.3}, "slip"),
        ({"mass_scale": 5}, "saturation"),
        ({"on_stand": True}, "poor fit|slip"),
        ({"gyro_gain": 1.4}, "poor fit"),
    ],
)
def test_data_that_cannot_be_trusted_is_refused_with_its_cause(default, plant, cause):
    with pytest.raises(CheckError, match=f"^({cause})"):
        tuned.tuned(default, PlantOptions(**plant))


def test_on_a_stand_each_wheel_is_fitted_and_tuned(default):
    tuning, _ = tuned.tuned(default, PlantOptions(on_stand=True, drag_n=[0, 0.3, 0, 0]), stand=True)
    wheels = tuning.result()["model"]["wheels"]
    assert [wheel["friction_n"] for wheel in wheels] == pytest.approx(
        [0.5, 0.8, 0.5, 0.5], abs=0.02
    )
    assert [wheel["mass_kg"] for wheel in wheels] == pytest.approx(
        [default.wheel_mass_kg] * 4, rel=0.1
    )
    assert len(tuning.steps("after")) == 4


def test_on_an_uneven_floor_the_body_law_beats_a_fairly_tuned_wheel_pid(default):
    uneven = PlantOptions(left_grip=0.55)
    body, wheel = (
        tuned.course(
            tuned.tuned(load_robot("default", [f"control.law={law}"]), PlantOptions())[0].tuned,
            uneven,
            physical=default,
        )
        for law in ("body", "wheel_pid")
    )
    assert body.heading_error_deg <= wheel.heading_error_deg / 3
    assert body.speed_rms_m_s <= 1.1 * wheel.speed_rms_m_s


@pytest.mark.parametrize("preset", ["susano", "owaribito", "isfahan"])
def test_other_robots_are_tuned_too(preset):
    robot = load_robot(preset)
    result = tuned.tuned(robot, PlantOptions(mass_scale=1.2))[0].result()
    assert result["model"]["mass_kg"] == pytest.approx(1.2 * robot.body.mass_kg, rel=0.05)
    assert all(m["phase_deg"] >= 50 and m["gain_db"] >= 8 for m in result["margins"].values())


def test_tune_saves_with_a_backup_works_from_its_record_and_streams(cli, tmp_path):
    cli("init", "r.toml")
    path = tmp_path / "r.toml"
    original = path.read_text() + "# our own note\n"
    path.write_text(original)
    with socket.socket(type=socket.SOCK_DGRAM) as plot:
        plot.bind(("127.0.0.1", 0))
        address = f":{plot.getsockname()[1]}"
        result = cli(
            "tune",
            "--robot",
            "r.toml",
            "--plant",
            "mass_scale=1.3",
            "--out",
            "a",
            "--save",
            "--json",
            "--plot",
            address,
        )
        plot.settimeout(1)
        assert {"timestamp", "speed_1_m_s"} <= set(json.loads(plot.recv(4096)))
    mass = result.json["model"]["mass_kg"]
    assert mass == pytest.approx(2.86, rel=0.02)
    assert load_robot(path).body.mass_kg == pytest.approx(mass, rel=1e-3)
    assert "body.mass_kg: 2.2 ->" in result.err
    assert (tmp_path / "r.toml.bak").read_text() == original
    comments = [
        [line for line in text.splitlines() if line.startswith("#")]
        for text in (original, path.read_text())
    ]
    assert comments[0] == comments[1]
    page = (tmp_path / "a/report.html").read_text()
    assert all(
        heading in page for heading in ("Data against fit", "Margins", "Steps", "Duty surface")
    )

    again = cli("tune", "--from", "a", "--bandwidth", "2", "--out", "b", "--json")
    assert again.json["model"]["mass_kg"] == pytest.approx(mass, rel=1e-3)
    assert again.json["margins"]["x"]["bandwidth_hz"] == pytest.approx(2, rel=0.1)
    assert cli("report", "a", "b").code == cli("report", "a").code == 0


def test_a_refusal_keeps_the_old_gains_and_the_data(cli, tmp_path):
    cli("init", "r.toml")
    before = (tmp_path / "r.toml").read_text()
    result = cli("tune", "--robot", "r.toml", "--plant", "mass_scale=5", "--save", "--out", "a")
    assert (result.code, "saturation" in result.err) == (1, True)
    assert (tmp_path / "r.toml").read_text() == before
    assert "What was captured" in (tmp_path / "a/report.html").read_text()


def test_a_step_by_hand_shows_the_effect_of_a_gain(cli):
    soft, firm = (cli("step", "--kp", kp, "--ki", 20, "--json").json["there"] for kp in (10, 20))
    assert soft["rise_s"] > 1.3 * firm["rise_s"]
    assert firm["overshoot"] < soft["overshoot"] < 0.2


def test_a_real_robot_does_not_move_unasked(cli):
    for command in (("tune",), ("check",), ("step",), ("run", "course"), ("bridge",)):
        result = cli(*command, "--rig", "robot:/no/such/port")
        assert (result.code, "--yes" in result.err) == (2, True)
    assert cli("tune", "--rig", "robot:/no/such/port", "--yes").code == 3
