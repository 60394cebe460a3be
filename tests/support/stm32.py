"""A rig that runs the STM32 board layer under the unix port, on the fakes in `stm32_fakes`."""

import json
from contextlib import contextmanager
from pathlib import Path

from omnikick.layout import exchange
from omnikick.robot.wiring import pins_of
from omnikick_tools.firmware.image import build_image
from omnikick_tools.plant import Plant
from omnikick_tools.rigs import Rig
from omnikick_tools.rigs.sim import SimMachine
from omnikick_tools.scenario import ScenarioRobot


@contextmanager
def stm32_robot(robot, sabotage=""):
    files = build_image(robot, for_pc=True).file_system()
    files |= {
        path.name: path.read_bytes()
        for path in (Path(__file__).parent / "stm32_fakes").glob("*.py")
    }
    pins = {key: pins_of(robot, key) for key in type(robot.pins).model_fields}
    files["bench.json"] = json.dumps(
        {"board": robot.board.type, "pins": pins, "trace": exchange.TRACE}
    ).encode()
    start = f"    bench.Bench(robot)\n    {sabotage}\n    robot.run()\n".encode()
    main = files["main.py"].replace(b"    robot.run()\n", start)
    files["main.py"] = main.replace(
        b"\n_start()\n",
        b"\nsys.path.insert(0, '')\nimport bench\nexec(open('boot.py').read())\n_start()\n",
    )
    with Rig("sim", robot, {0: SimMachine(robot, 0, Plant(robot), files)}) as rig:
        rig.run(0.02)
        rig.record()
        yield ScenarioRobot(rig, 0)
