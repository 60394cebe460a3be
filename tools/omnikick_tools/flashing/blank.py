"""Gives a blank board its MicroPython runtime."""

import shlex
import shutil
import string
import subprocess
import sys
import time
from pathlib import Path

from omnikick.errors import DeviceError, InputError
from omnikick.robot.boards import BOARDS
from omnikick_tools.flashing import discovery

_MOUNTS = ("media/*", "media/*/*", "run/media/*/*", "Volumes/*")
_APPEARS_S = 15.0
_STM32_TOOLS = {
    "pybv11": (
        ".dfu",
        ["dfu-util", "--alt", "0", "-D"],
        "Join BOOT0 to 3V3 and reset the board first.",
    ),
    "nucleo_f446re": (
        ".hex",
        ["st-flash", "--connect-under-reset", "--format", "ihex", "write"],
        "",
    ),
}


def is_bootsel(drive: Path) -> bool:
    try:
        return "RPI-RP2" in (drive / "INFO_UF2.TXT").read_text(errors="replace")
    except OSError:
        return False


def bootsel_drives() -> list[Path]:
    if sys.platform == "win32":
        drives = [Path(f"{letter}:/") for letter in string.ascii_uppercase]
    else:
        drives = [drive for pattern in _MOUNTS for drive in Path("/").glob(pattern)]
    return [drive for drive in drives if is_bootsel(drive)]


def install_on_pico(drive: Path, image: Path) -> None:
    if not is_bootsel(drive):
        raise DeviceError(f"{drive} is not a Pico in BOOTSEL; hold its button while plugging it in")
    shutil.copyfile(image, drive / image.name)


def await_new_boards(before: list[discovery.Attached], count: int) -> list[discovery.Attached]:
    deadline = time.monotonic() + _APPEARS_S
    while len(new := [b for b in discovery.attached_boards() if b not in before]) < count:
        if time.monotonic() > deadline:
            raise DeviceError(
                "the Pico did not come back as a serial port; replug it and flash again"
            )
        time.sleep(0.25)
    time.sleep(0.5)  # for the system to set the new port's permissions
    return new


def install_on_stm32(board_type: str, image: Path | None) -> None:
    suffix, command, hint = _STM32_TOOLS[board_type]
    name = BOARDS[board_type].runtime_name
    line = shlex.join([*command, str(image or name + suffix)])
    if image is None:
        raise InputError(
            f"download the {suffix} file from https://micropython.org/download/{name}/ and give it"
            f" here, or run: {line}\n{hint}".strip()
        )
    if image.suffix.lower() != suffix or not image.is_file():
        raise InputError(f"{image}: {board_type} needs an existing {suffix} file")
    if shutil.which(command[0]) is None:
        raise DeviceError(
            f"{command[0]} is not installed. Install it, then run: {line}\n{hint}".strip()
        )
    try:
        result = subprocess.run(
            [*command, str(image.resolve())], capture_output=True, text=True, timeout=300
        )
    except subprocess.TimeoutExpired:
        raise DeviceError(f"`{line}` did not finish in five minutes") from None
    if result.returncode:
        raise DeviceError(
            f"`{line}` failed: {(result.stderr or result.stdout).strip()[-400:]}\n{hint}".strip()
        )
