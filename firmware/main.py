"""Starts omnikick from the active slot, if every file in it is as it was flashed."""

import binascii
import hashlib
import os
import sys
import time


class _Unpacker:
    """Shows a slot's compressed `.mpy.z` files to the importer as `.mpy` files."""

    def __init__(self, slot: str) -> None:
        self._slot = slot

    def mount(self, *_: bool) -> None:
        pass

    def umount(self) -> None:
        pass

    def stat(self, path: str) -> object:
        return os.stat(self._slot + path + (".z" if "." in path else ""))

    def open(self, path: str, _: str) -> object:
        import deflate

        return deflate.DeflateIO(open(self._slot + path + ".z", "rb"), deflate.ZLIB, 0, True)  # noqa: SIM115


def _verified_slot() -> tuple[str, bool]:
    with open("omnikick/active") as file:
        slot = "omnikick/" + file.read().split()[0]
    with open(slot + "/manifest") as file:
        entries = file.read().split()
    if entries[-1:] != ["end"]:
        raise ValueError("the manifest is cut short")
    for at in range(0, len(entries) - 1, 2):
        digest = hashlib.sha256()
        with open(slot + "/" + entries[at + 1], "rb") as code:
            while chunk := code.read(1024):
                digest.update(chunk)
        if binascii.hexlify(digest.digest()).decode() != entries[at]:
            raise ValueError(entries[at + 1] + " is damaged")
        if entries[at + 1].endswith(".mpy"):
            try:
                os.remove(slot + "/" + entries[at + 1][:-3] + "py")  # it would be imported instead
            except OSError:
                pass
    return slot, entries[1].endswith(".z")


def _start() -> None:
    path = sys.path[:]
    try:
        slot, packed = _verified_slot()
        if packed:
            import vfs

            vfs.mount(_Unpacker(slot), "/unpacked")
        # Only our own folder, so that no stray file can shadow a module.
        sys.path[:] = ["/unpacked" if packed else slot, ".frozen"]
        from omnikick_fw import app

        robot = app.Robot(slot)
    except Exception as error:
        while True:  # say it until someone listens
            print("omnikick: staying off:", repr(error), "- run `omnikick flash` again")
            time.sleep(1)
    finally:
        sys.path[:] = path
    robot.run()


_start()
