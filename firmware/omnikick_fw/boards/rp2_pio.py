"""The two PIO programs: quadrature counting, and a solenoid pulse that ends by itself."""

# The assembler supplies the names inside a program.
# ruff: noqa: F821
# mypy: disable-error-code="name-defined, misc, untyped-decorator"

import rp2


@rp2.asm_pio(autopush=True, push_thresh=32)
def count_edges() -> None:
    """Counts the edges of phase A: X down for forward ones, Y down for backward ones.

    Two counters avoid the invert-decrement-invert that an increment needs, halfway through which
    a reader would see nonsense. The tick adds the edges of phase B from the pins' levels.
    """
    label("low")
    wait(1, pin, 0)
    jmp(pin, "rose_backward")
    jmp(x_dec, "high")
    jmp("high")
    label("rose_backward")
    jmp(y_dec, "high")
    label("high")
    wait(0, pin, 0)
    jmp(pin, "fell_forward")
    jmp(y_dec, "low")
    jmp("low")
    label("fell_forward")
    jmp(x_dec, "low")


@rp2.asm_pio(set_init=rp2.PIO.OUT_LOW)
def pulse() -> None:
    pull()
    mov(x, osr)
    set(pins, 1)  # type: ignore[call-overload]
    label("hold")
    jmp(x_dec, "hold")
    set(pins, 0)  # type: ignore[call-overload]
