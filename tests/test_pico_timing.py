"""Times at the emulated Pico's pins. Emulated cycles are exact, so these can be asserted."""

import numpy as np
import pytest

from omnikick.layout import WHEELS, bus, wheel
from omnikick.radio.messages import Command
from omnikick_tools.rigs import open_rig
from omnikick_tools.rigs.recording import AXIS_NAMES
from tests.support import pico_probes

pytestmark = pytest.mark.usefixtures("image")


@pytest.mark.parametrize("rate_hz", [500, 1000])
def test_the_tick_is_short_and_steady_under_the_worst_load(rate_hz):
    """UBC-Thunderbots/Software #3317."""
    lengths_s, periods_s = pico_probes.busy_ticks(f"control.rate_hz={rate_hz}")
    assert lengths_s.max() <= 125e-6
    assert np.abs(periods_s - 1 / rate_hz).max() <= 50e-6


@pytest.mark.parametrize(
    ("noise", "overrides"),
    [
        (False, ()),
        (True, ()),
        (False, ("radio.format=odens",)),
        (True, ("radio.format=owaribito",)),
    ],
)
def test_neither_the_tick_nor_the_main_loop_allocates(noise, overrides):
    assert pico_probes.heap_growth(0.3, noise, overrides) == (0, 1)


@pytest.mark.parametrize(("errors", "limit_s"), [(0, 0.004), (4, 0.008)])
def test_latency_and_replies_with_sixteen_robots(errors, limit_s):
    latencies, replies, rig = pico_probes.command_latencies(errors, frames=15)
    assert max(latencies) <= limit_s
    assert rig.collisions == 0
    assert replies == 15 or errors
    assert np.ptp(np.diff(rig.machines[0].tick_starts_s)) < 50e-6


def test_the_wrap_of_the_microsecond_clock():
    periods_s, late_ticks, rig = pico_probes.across_the_wrap()
    plant = rig.machines[0].plant
    assert np.abs(periods_s - 0.002).max() <= 50e-6
    assert (late_ticks, plant.kicker.pulses, rig.machines[0].boots) == (0, [], 1)
    assert plant.drive.vx == pytest.approx(0.5, abs=0.02)


def test_sim_and_pico_agree_and_a_seed_repeats(default):
    def drive(name):
        with open_rig(name, default) as rig:
            rig.record()
            rig.team.drive(0, Command(0.6, -0.5, 2))
            rig.broadcasting = True
            rig.run(0.4)
            return rig.recordings[0].samples()

    sim, pico, again = drive("sim"), drive("pico"), drive("pico")
    assert all(np.array_equal(pico[name], again[name]) for name in pico)
    for name, bound in zip(AXIS_NAMES, (0.005, 0.005, 0.05), strict=True):
        assert np.sqrt(np.mean((sim[f"true_{name}"] - pico[f"true_{name}"]) ** 2)) <= bound


def test_pio_counts_every_edge_at_top_speed_whenever_it_is_read(default):
    """Every wheel is spun to and fro at up to 4 m/s, across zero and the wrap of the count."""
    with open_rig("pico", default) as rig:
        pico = rig.machines[0]
        plant = pico.plant
        for tick in range(330):
            for index in range(4):
                plant.drive.roll(
                    index, 0.002 * (4 - index) * (-1 if tick < 30 or tick % 50 > 46 else 1)
                )
            rig.step()
            assert [pico.word(block + wheel.COUNT) for block in WHEELS] == [
                n & 0xFFFF for n in plant.encoder_counts()
            ]
        assert plant.encoder_counts()[0] > 65536
        assert pico.word(bus.LATE_TICKS) == 0
