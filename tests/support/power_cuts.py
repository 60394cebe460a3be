"""Cuts the power during an update of the emulated Pico, and sees what boots."""

from contextlib import suppress
from functools import cache

from omnikick.layout import store
from omnikick.params.settings import checksum_of
from omnikick.robot import load_robot
from omnikick_tools.firmware.image import build_image
from tests.support.boards import EmulatedBoard, PowerCutError

OLD = load_robot()
NEW = load_robot(
    "default", ["radio.format=odens", "pins.solenoids=[7,6]"]
)  # new code, settings and pins


def _board():
    """The old firmware, a still older one in the other slot, and an outdated main.py."""
    older = build_image(load_robot("default", ["radio.format=owaribito"])).file_system("b")
    main = build_image(OLD).file_system()["main.py"] + b"# as it used to be\n"
    return EmulatedBoard(
        {p: d for p, d in older.items() if "/b/" in p} | {"main.py": main, "notes.txt": b"mine"},
        blank=False,
    )


@cache
def step_times_s():
    """When each step of the update ends, if nothing cuts it short."""
    board = _board()
    board.flash(robot=NEW)
    return board.steps


def cut_at(time_s):
    """Returns "old" or "new". Fails if the board then runs anything else."""
    board = _board()
    board.cut_at_s = time_s
    with suppress(PowerCutError):
        board.flash(robot=NEW)
    board.cut_at_s = None
    hello = board.hello()
    assert board.chip.read_files()["notes.txt"] == b"mine"
    images = {"old": build_image(OLD), "new": build_image(NEW)}
    known = {
        (i.settings.build_id, checksum_of(i.slot_files[store.SETTINGS])): name
        for name, i in images.items()
    }
    return known[hello.build_id, hello.settings_checksum]
