"""Times each stage of the tick on the emulated Pico, by toggling a spare pin between stages."""

import hashlib

import numpy as np

from omnikick.layout import store
from omnikick.robot import load_robot
from omnikick.script import Script
from omnikick_tools.firmware import lowering, sources
from omnikick_tools.firmware.image import build_image, compile_text
from omnikick_tools.rigs import open_rig

_MODULE = "omnikick_fw.boards.rp2_io"
_SPARE_PIN = 23
_TOGGLE = f"    registers(s[bus.PORT + SIO])[7] = {1 << _SPARE_PIN}\n"
_AFTER = {
    "_fire": "    _finish_analog(s, 1)\n    _start_analog(s, 2)\n",
    "capture": "    _finish_analog(s, 2)\n",
}


def _stages() -> list[str]:
    text = sources.path_of("omnikick_fw.tick").read_text()
    calls = [line.strip()[:-3] for line in text.splitlines() if line.endswith("(s)")]
    return ["_sense", *calls[:3], "_fire", *calls[3:], "_drive"]


def _instrumented(robot) -> dict[str, bytes]:
    imports = sources.path_of("omnikick_fw.tick").read_text().partition("\n\n\n")[0]
    board = sources.path_of(_MODULE).read_text().partition("@micropython.viper")[0]
    tick = "@micropython.viper\ndef tick(s: ptr32) -> None:\n" + _TOGGLE
    tick += "".join(f"    {stage}(s)\n{_AFTER.get(stage, '')}{_TOGGLE}" for stage in _stages())
    tick += _TOGGLE
    tick += "    s[bus.EARLIER_BEAMS] = s[bus.BEAMS]\n"
    source = sources.parse(_MODULE, f"{imports}\n{board}{tick}")
    files = build_image(robot).file_system()
    slot = f"{store.HOME}/a/"
    path = slot + _MODULE.replace(".", "/") + ".mpy"
    code = compile_text(_MODULE, lowering.lower_source(source))
    old, new = (hashlib.sha256(data).hexdigest().encode() for data in (files[path], code))
    return {
        path: code,
        slot + store.MANIFEST: files[slot + store.MANIFEST].replace(old, new),
        "boot.py": files["boot.py"] + f"Pin({_SPARE_PIN}, Pin.OUT, value=0)\n".encode(),
    }


def stage_times_us() -> dict[str, tuple[float, float]]:
    """The median and the longest of each stage, over the first two seconds of the course."""
    robot = load_robot()
    with open_rig("pico", robot, files=_instrumented(robot)) as rig:
        chip = rig.machines[0].chip
        edges: list[float] = []
        chip.watch(_SPARE_PIN, lambda _: edges.append(chip.now_s))
        rig.broadcasting = True
        for due_s in Script("course").play(rig.team):
            rig.run(rig.team.period_s)
            if due_s > 2:
                break
    gaps = 1e6 * np.diff(np.reshape(edges, (-1, len(_stages()) + 2)))
    gaps = gaps[:, :-1] - gaps[:, -1:]  # the last gap is a toggle and nothing else
    return {
        name.strip("_"): (float(np.median(times)), float(times.max()))
        for name, times in zip(_stages(), gaps.T, strict=True)
    }
