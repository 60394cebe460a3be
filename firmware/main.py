"""Starts omnikick from the active slot, if every file in it is as it was flashed."""

import binascii
import hashlib
import sys
import time


def _verified_slot() -> str:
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
    return slot


def _start() -> None:
    path = sys.path[:]
    try:
        slot = _verified_slot()
        sys.path[:] = [slot, ".frozen"]  # so that no stray file can shadow a module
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
