"""The Thumb code that mpy-cross emits gives the sim rig's results, bit for bit."""

import pytest

from omnikick.robot import load_robot
from tests.support import executors, programs

TICK_BUDGET_CYCLES = 10_500  # the control step alone, without the board's input and output
CORRECTION_BUDGET_CYCLES = 125_000


def cycles_if_all_agree(program, function):
    expected = executors.on_sim(*program)
    results, cycles = executors.CortexM0Plus().execute(*program)
    assert results == expected
    assert executors.CortexM4().execute(*program)[0] == expected
    return max(
        count for count, step in zip(cycles, program[1], strict=True) if function in step.function
    )


def test_a_recorded_drive_with_a_kick(default):
    assert (
        cycles_if_all_agree(programs.recorded(default, 1000), programs.TICK) <= TICK_BUDGET_CYCLES
    )


@pytest.mark.parametrize("preset", ["default", "robodragons", "isfahan"])
def test_extreme_inputs(preset):
    program = programs.extreme(load_robot(preset), 400, seed=3)
    assert cycles_if_all_agree(program, programs.TICK) <= 1.25 * TICK_BUDGET_CYCLES


@pytest.mark.parametrize("name", ["native", "odens", "robodragons", "owaribito"])
def test_the_decoders(name):
    program = programs.decoding(name, 28, seed=4)
    assert executors.on_cpython(*program) == executors.on_sim(*program)
    assert cycles_if_all_agree(program, "omnikick_radio") <= CORRECTION_BUDGET_CYCLES
