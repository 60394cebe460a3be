"""The tick for boards that fill its inputs and apply its outputs from ordinary Python."""

from omnikick_fw.tick import control, decide
from omnikick_radio.dialect import micropython, ptr32


@micropython.viper
def tick(s: ptr32) -> None:
    decide(s)
    control(s)
