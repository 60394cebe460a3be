"""Runs the firmware on the emulated Pico in a heap as small as an STM32's."""

from omnikick.robot import load_robot
from omnikick.robot.file import changed
from omnikick_tools.firmware.image import build_image, root_file
from omnikick_tools.rigs import open_rig
from omnikick_tools.rigs.ports import service_client

# Assumed: the RAM of the port's linker script, less 16 KiB of stack, 10 KiB of static data and the
# collector's own table.
HEAP_BYTES = {"nucleo_f446re": 86_000, "pybv11": 102_000}


def _code_bytes(robot):
    files = build_image(robot, packed=False).slot_files
    return sum(len(data) for path, data in files.items() if path.endswith(".mpy"))


def free_bytes(preset):
    """What is left after booting, applying settings and saving them. Raises if any of that fails.

    The Pico's layer stands in for the preset's, and is given as much more heap as it is larger.
    """
    stm32 = load_robot(preset)
    pico = load_robot("default", {"radio.format": stm32.radio.format})
    heap_bytes = HEAP_BYTES[stm32.board.type] + _code_bytes(pico) - _code_bytes(stm32)
    ballast = f"import gc\ngc.collect()\nballast = bytearray(gc.mem_free() - {heap_bytes})\n"
    files = build_image(pico, packed=stm32.board.type == "nucleo_f446re").file_system()
    files["boot.py"] = ballast.encode() + root_file("boot.py")
    with open_rig("pico", pico, files=files) as rig:
        client = service_client(rig, 0)
        faster = changed(pico, {"control.kp": [9, 9, 9]})
        client.apply(faster)
        client.save(faster)
        assert rig.machines[0].boots == 1
        return client.hello().free_bytes
