"""The stm32 port's `pyb.Timer`, after its timer.c and the chips' alternate-function tables."""

from machine import Pin

# Timer: alternate function, and the pins of channels 1 to 4.
FUNCTIONS = {
    1: (1, "PA8", "PA9", "PA10", "PA11"),
    2: (1, "PA0 PA5 PA15", "PA1 PB3", "PA2 PB10", "PA3 PB11 PB2"),
    3: (2, "PA6 PB4 PC6", "PA7 PB5 PC7", "PB0 PC8", "PB1 PC9"),
    4: (2, "PB6", "PB7", "PB8", "PB9"),
    5: (2, "PA0", "PA1", "PA2", "PA3"),
    8: (3, "PC6", "PC7", "PC8", "PC9"),
    10: (3, "PB8", "", "", ""),
    11: (3, "PB9", "", "", ""),
    12: (9, "PB14", "PB15", "", ""),
}
timers = {}


class Channel:
    def __init__(self, timer, width):
        self.timer, self.width = timer, width

    def pulse_width(self, width):
        self.width = width & self.timer.mask  # masked, not clamped: a negative is full duty


class Timer:
    PWM, ENC_AB = 0, 11

    def __new__(cls, number, **_):
        if not 1 <= number <= 14:
            raise ValueError(f"Timer({number}) doesn't exist")
        if number not in timers:
            timer = timers[number] = object.__new__(cls)
            timer.number, timer.callback, timer.encoding, timer.count, timer.running = (
                number,
                None,
                False,
                0,
                False,
            )
            timer.mask = 0xFFFFFFFF if number in (2, 5) else 0xFFFF
        return timers[number]

    def __init__(self, number, **settings):
        if settings:
            self.init(**settings)

    def source_freq(self):
        return 168_000_000 if self.number in (1, 8, 9, 10, 11) else 84_000_000

    def init(self, *, freq=None, prescaler=None, period=None, callback=None):
        if self.running:
            raise RuntimeError("the timer is in use already")
        if freq is not None:
            prescaler = self.source_freq() // freq // (self.mask + 1)
            period = self.source_freq() // (prescaler + 1) // freq - 1
        elif period is None:
            raise TypeError("must specify either freq, period, or prescaler and period")
        self.prescaler, self.top, self.callback, self.running = prescaler, period, callback, True

    def deinit(self):
        self.callback, self.running = None, False

    def period(self):
        return self.top

    def counter(self, count=None):
        if count is None:
            return self.count % (self.top + 1)
        self.count = count & self.mask
        return None

    def channel(self, number, mode, *, pin=None, pulse_width=0):
        if not 1 <= number <= 4:
            raise ValueError(f"invalid channel ({number})")
        if mode == Timer.ENC_AB:
            if self.number not in (1, 2, 3, 4, 5, 8):
                raise ValueError(f"encoder not supported on timer {self.number}")
            self.encoding = True
            return None
        if self.encoding or pin.cpu not in FUNCTIONS[self.number][number].split():
            raise ValueError(
                f"Pin({pin.cpu}) is not channel {number} of a free Timer({self.number})"
            )
        pin.init(Pin.ALT, alt=FUNCTIONS[self.number][0])
        pin.channel = Channel(self, pulse_width)
        return pin.channel


def encoder_on(a, b):
    """The timer that really hears these two pins."""
    for number, (alt, first, second, _, _) in FUNCTIONS.items():
        connected = a.mode == b.mode == Pin.ALT and a.alt == b.alt == alt
        if (
            connected
            and a.cpu in first.split()
            and b.cpu in second.split()
            and number in timers
            and timers[number].encoding
        ):
            return timers[number]
    raise RuntimeError(f"no timer counts {a.cpu} and {b.cpu}")
