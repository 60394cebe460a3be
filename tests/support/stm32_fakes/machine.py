"""The stm32 port's `machine` on an F405 or F446, as far as the firmware uses it. For MicroPython.

It refuses what the port refuses, and also what the port allows but a hard tick must never do:
wait on the UART, or read a converter that is set up wrongly.
"""

WDT_RESET = 3
PYBOARD = dict(
    pair.split(":")
    for pair in [
        "X1:PA0",
        "X2:PA1",
        "X3:PA2",
        "X4:PA3",
        "X5:PA4",
        "X6:PA5",
        "X7:PA6",
        "X8:PA7",
        "X9:PB6",
        "X10:PB7",
        "X11:PC4",
        "X12:PC5",
        "X17:PB3",
        "X18:PC13",
        "X19:PC0",
        "X20:PC1",
        "X21:PC2",
        "X22:PC3",
        "Y1:PC6",
        "Y2:PC7",
        "Y3:PB8",
        "Y4:PB9",
        "Y5:PB12",
        "Y6:PB13",
        "Y7:PB14",
        "Y8:PB15",
        "Y9:PB10",
        "Y10:PB11",
        "Y11:PB0",
        "Y12:PB1",
        "LED_GREEN:PA14",
    ]
)
NUCLEO = {
    name: name
    for port, numbers in (
        ("A", "0 1 2 3 4 5 6 7 8 9 10 11 12 15"),
        ("B", "0 1 2 3 4 5 6 7 8 9 10 12 13 14 15"),
        ("C", "0 1 2 3 4 5 6 7 8 9 10 11 12 13"),
        ("D", "2"),
    )
    for name in ("P" + port + number for number in numbers.split())
}  # fmt: skip
ANALOG = "PA0 PA1 PA2 PA3 PA4 PA5 PA6 PA7 PB0 PB1 PC0 PC1 PC2 PC3 PC4 PC5".split()  # noqa: SIM905

names = {}  # set by the bench: one of the two maps above
pins = {}
on_rise = id
on_reset = None
cause = 0


class Pin:
    IN, OUT, ALT, ANALOG = 0, 1, 2, 3
    PULL_UP, PULL_DOWN = 1, 2

    def __new__(cls, name, *_, **__):
        if not isinstance(name, str):
            raise ValueError("a pin is found by its name")
        if name not in names:
            raise ValueError(f"Pin({name}) doesn't exist")
        if names[name] not in pins:
            pin = pins[names[name]] = object.__new__(cls)
            pin.cpu, pin.mode, pin.level, pin.alt, pin.analog, pin.channel = (
                names[name],
                cls.IN,
                0,
                -1,
                0,
                None,
            )
        return pins[names[name]]

    def __init__(self, name, mode=None, pull=None, *, value=None, alt=-1):
        if mode is not None:
            self.init(mode, pull, value=value, alt=alt)

    def init(self, mode, pull=None, *, value=None, alt=-1):
        if mode == Pin.ALT and not 0 <= alt <= 15:
            raise ValueError("invalid pin af")
        if value is not None:
            self.level = value
        self.mode, self.alt = mode, alt

    def value(self, level=None):
        if level is None:
            return self.level
        if self.mode != Pin.OUT:
            raise RuntimeError("wrote to a pin that is not an output")
        if level and not self.level:
            on_rise(self)
        self.level = 1 if level else 0
        return None


class ADC:
    def __init__(self, pin):
        if pin.cpu not in ANALOG:
            raise ValueError(f"Pin({pin.cpu}) doesn't have ADC capabilities")
        pin.mode = Pin.ANALOG
        self._pin = pin

    def read_u16(self):
        if self._pin.mode != Pin.ANALOG:
            raise RuntimeError("the pin has been taken for something else")
        return self._pin.analog << 4 | self._pin.analog >> 8


class UART:
    made = None

    def __init__(self, unit, baudrate, *, rxbuf=64):
        if unit not in (1, 3, 4, 6):  # 2 is the Nucleo's REPL
            raise ValueError(f"UART({unit}) doesn't exist")
        self.status = {1: 0x40011000, 3: 0x40004800, 4: 0x40004C00, 6: 0x40011400}[unit]
        self.rxbuf, self.received, self.sent, self.room = rxbuf, b"", bytearray(), 2
        UART.made = self

    def any(self):
        return len(self.received)

    def readinto(self, buffer, count):
        if count > len(self.received):
            raise RuntimeError("this read would wait")
        buffer[:count], self.received = self.received[:count], self.received[count:]
        return count

    def write(self, *_):
        raise RuntimeError("this write would wait for the last bit")


class SPI:
    """An ICM-42688-P is on the bus, selected by PB12."""

    rate = 0

    def __init__(self, unit, *, baudrate, polarity=0, phase=0):
        if unit != 2 or baudrate > 24_000_000 or polarity != phase:
            raise ValueError("not a bus and a mode that the gyro is on")
        self._registers = bytearray(128)
        self._registers[0x75] = 0x47

    def write_readinto(self, out, into):
        if len(out) != len(into):
            raise ValueError("buffers must be the same length")
        if pins["PB12"].level:
            raise RuntimeError("the gyro is not selected")
        rate = SPI.rate if self._registers[0x4E] & 0x0C == 0x0C else -32768
        self._registers[0x29], self._registers[0x2A] = (rate >> 8) & 255, rate & 255
        for at in range(1, len(out)):
            register = (out[0] & 0x7F) + at - 1
            into[at] = self._registers[register]
            if not out[0] & 0x80:
                self._registers[register] = out[at]


class WDT:
    timeout_ms = None
    hungry_ms = 0

    def __init__(self, *, timeout):
        if not 1 <= timeout <= 32767:
            raise ValueError("WDT timeout out of range")
        WDT.timeout_ms, WDT.hungry_ms = timeout, 0

    def feed(self):
        WDT.hungry_ms = 0


class _Memory:
    power_control = 0
    backup = 0

    def __getitem__(self, address):
        if address == UART.made.status:
            return 0x80 * (UART.made.room > 0)
        return {0x40007000: self.power_control, 0x4000289C: self.backup}[address]

    def __setitem__(self, address, value):
        uart = UART.made
        if address == uart.status + 4:
            if not uart.room:
                raise RuntimeError("a byte that had not been sent was overwritten")
            uart.room -= 1
            uart.sent.append(value)
        elif address == 0x40007000:
            self.power_control = value
        elif address != 0x4000289C:
            raise KeyError(address)
        elif self.power_control & 0x100:  # the chip ignores the write otherwise
            self.backup = value


mem32 = _Memory()


def reset_cause():
    return cause


def reset():
    on_reset()
