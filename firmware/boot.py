"""Drives the power pins low. This runs after every reset, even those that skip main.py."""

import sys

from machine import Pin

try:
    with open("omnikick/active") as active:
        for name in active.read().split()[1:]:
            Pin(int(name) if name.isdigit() else name, Pin.OUT, value=0)
except (OSError, ValueError):
    pass  # main.py explains; an exception here would skip it

if sys.platform == "pyboard":
    import pyb

    # A PC that mounts the flash as a drive can start an erase, which stalls the tick.
    if hasattr(pyb, "usb_mode"):
        pyb.usb_mode("VCP")
