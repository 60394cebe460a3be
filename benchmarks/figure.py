"""One measured figure, and how it is printed."""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context

SIM = "sim"
PICO = "emulated Pico"
HOST = "this PC"


@dataclass
class Figure:
    what: str
    value: float
    unit: str
    where: str
    most: float | None = None
    least: float | None = None

    @property
    def missed(self):
        return (self.most is not None and not self.value <= self.most) or (
            self.least is not None and not self.value >= self.least
        )

    def row(self):
        value = f"{self.value:,.0f}" if abs(self.value) >= 1000 else f"{self.value:.3g}"
        bounds = (("≥", self.least), ("≤", self.most))
        target = ", ".join(f"{sign} {bound:g}" for sign, bound in bounds if bound is not None)
        cells = (
            self.what,
            f"{value} {self.unit}".strip(),
            target + " MISSED" * self.missed,
            self.where,
        )
        return f"| {' | '.join(cells)} |"


def in_parallel(function, *arguments):
    """Like `map`. Only for figures that do not depend on this computer's speed."""
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        return list(pool.map(function, *arguments))
