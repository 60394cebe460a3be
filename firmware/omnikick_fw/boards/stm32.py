"""STM32F4: timer encoders, timer PWM, a hard tick on TIM7, and a solenoid pulse ended by TIM6.

Only `pyb.Timer` is used for timers, because `machine.PWM` would pick one that an encoder has.
"""

from array import array
from typing import Any

import machine
from machine import ADC, SPI, UART, Pin, mem32
from pyb import Timer

from omnikick_fw.boards import icm42688
from omnikick_fw.boards.hardware import Hardware
from omnikick_fw.boards.portable import tick
from omnikick_fw.layout import bus, states, wheel
from omnikick_radio import native

_TICK_TIMER = 7
_PULSE_TIMER = 6
_FULL_COUNT = 0x10000
_LONGEST_WATCHDOG_MS = 32000

_USARTS = {1: 0x40011000, 3: 0x40004800, 6: 0x40011400}  # the status register; data follows
_TRANSMITTER_EMPTY = 0x80
_POWER_CONTROL = 0x40007000
_BACKUP_WRITABLE = 0x100
_BACKUP_REGISTER = 0x4000289C  # the last of the clock's twenty, which survive a reset
_NOTE_MARK = 0x0C1C00


def _output(name: "str | None") -> "Pin | None":
    return None if name is None else Pin(name, Pin.OUT, value=0)


class Board(Hardware):
    def __init__(self, memory: "array[int]", wiring: dict[str, Any]) -> None:
        super().__init__(memory, wiring)
        self._channels: dict[str, list[int]] = wiring["timers"]
        self._timers: dict[int, Timer] = {}
        self._probe = _output(wiring["probe"])
        self._enable = _output(wiring["enable"])
        self._charge = _output(wiring["charge"])
        self._solenoids = [Pin(name, Pin.OUT, value=0) for name in wiring["solenoids"]]
        self._pulse_left_us = 0
        self._pulse_timer = Timer(_PULSE_TIMER)
        self._tick_timer = Timer(_TICK_TIMER)
        self._set_up_wheels(wiring)
        self._dribbler = None
        if wiring["dribbler"] is not None:
            self._dribbler = self._pwm(wiring["dribbler"], wiring["dribbler_hz"])
        self._set_up_sensors(wiring)
        unit = wiring["uart"][0]
        self.uart = UART(unit, wiring["baud"], rxbuf=256)
        self._uart_status = _USARTS[unit]
        self._uart_data = _USARTS[unit] + 4
        self._sending = bytearray(native.MAX_FRAME_BYTES)
        self._sent = self._to_send = 0
        mem32[_POWER_CONTROL] |= _BACKUP_WRITABLE

    def _pwm(self, name: str, hz: int) -> tuple[Any, int]:
        """The channel, and its period in counts."""
        number, channel = self._channels[name]
        if number not in self._timers:
            self._timers[number] = Timer(number, freq=hz)
        timer: Any = self._timers[number]
        return timer.channel(channel, Timer.PWM, pin=Pin(name), pulse_width=0), timer.period() + 1

    def _encoder(self, phase_a: str, phase_b: str) -> Timer:
        number = self._channels[phase_a][0]
        for name in (phase_a, phase_b):
            Pin(name, Pin.ALT, Pin.PULL_UP, alt=1 if number < 3 else 2 if number < 8 else 3)
        # 16 bits even on the 32-bit timers: a larger count would allocate.
        timer: Any = Timer(number, prescaler=0, period=_FULL_COUNT - 1)
        timer.channel(1, Timer.ENC_AB)
        self._timers[number] = timer
        return self._timers[number]

    def _set_up_wheels(self, wiring: dict[str, Any]) -> None:
        self._wheels = []
        for index, (input_a, input_b, phase_a, phase_b) in enumerate(wiring["wheels"]):
            two_pwm = input_b in self._channels
            self._wheels.append(
                (
                    bus.FIRST_WHEEL + index * wheel.SIZE,
                    self._encoder(phase_a, phase_b),
                    self._pwm(input_a, wiring["pwm_hz"]),
                    self._pwm(input_b, wiring["pwm_hz"]) if two_pwm else None,
                    None if two_pwm else _output(input_b),
                )
            )

    def _set_up_sensors(self, wiring: dict[str, Any]) -> None:
        self._analog = [
            (ADC(Pin(name)), word, 2048 if word == bus.GYRO_RAW else 0)
            for name, word in wiring["analog"]
        ]
        self._threshold: int = wiring["ball_threshold"]
        self._invert: int = wiring["ball_invert"]
        pull = Pin.PULL_UP if self._invert else Pin.PULL_DOWN  # unplugged must read as no ball
        self._balls: list[Any] = [
            ADC(Pin(name)) if self._threshold else Pin(name, Pin.IN, pull)
            for name in wiring["ball"]
        ]
        self._spi = None
        if wiring["spi"]:
            spi = SPI(wiring["spi"][0], baudrate=icm42688.BAUD, polarity=1, phase=1)
            self._select = Pin(wiring["spi"][4], Pin.OUT, value=1)
            self._gyro_request = bytes((icm42688.READ | icm42688.GYRO_DATA_Z, 0, 0))
            self._gyro_answer = bytearray(3)
            if self.find_gyro(spi, self._select):
                self._spi = spi

    def _beams(self) -> int:
        beams = 0
        bit = 1
        for sensor in self._balls:
            if sensor.read_u16() >> 4 > self._threshold if self._threshold else sensor.value():
                beams |= bit
            bit <<= 1
        return beams ^ self._invert

    def _sense(self, s: "array[int]") -> None:
        s[bus.NOW_US] = self.now_us()
        s[bus.BEAMS] = self._beams()
        for block, encoder, _, _, _ in self._wheels:
            s[block + wheel.COUNT] = encoder.counter()
        for converter, word, zero in self._analog:
            s[word] = (converter.read_u16() >> 4) - zero
        if self._spi is not None:
            answer = self._gyro_answer
            self._select.value(0)
            self._spi.write_readinto(self._gyro_request, answer)
            self._select.value(1)
            s[bus.GYRO_RAW] = ((answer[1] << 8 | answer[2]) ^ 0x8000) - 0x8000

    def _end_pulse(self, _: object) -> None:
        for pin in self._solenoids:
            pin.value(0)

    def _fire(self, s: "array[int]") -> None:
        if self._charge is not None:
            self._charge.value(s[bus.CHARGE])
        if s[bus.PULSE_US]:
            # A new period would wait for the next overflow, so the count is moved up to it.
            self._pulse_left_us = s[bus.PULSE_US]
            self._pulse_timer.counter(_FULL_COUNT - s[bus.PULSE_US])
            self._solenoids[s[bus.PULSE_SOLENOID]].value(1)
        elif self._pulse_left_us > 0:
            self._pulse_left_us -= s[bus.PERIOD_US]
        else:
            self._end_pulse(None)  # a second guard, should the timer fail
            self._pulse_timer.counter(0)  # so that no overflow is pending when a pulse starts

    def _drive(self, s: "array[int]") -> None:
        for block, _, first, second, direction in self._wheels:
            first[0].pulse_width((s[block + wheel.LEVEL_A_Q14] * first[1]) >> 14)
            if second is not None:
                second[0].pulse_width((s[block + wheel.LEVEL_B_Q14] * second[1]) >> 14)
            elif direction is not None:
                direction.value(s[block + wheel.LEVEL_B_Q14])
        if self._dribbler is not None:
            self._dribbler[0].pulse_width((s[bus.DRIBBLER_DUTY_Q14] * self._dribbler[1]) >> 14)
        if self._enable is not None:
            self._enable.value(s[bus.MODE] != states.OFF)

    def tick(self, memory: "array[int]") -> None:
        if self._probe is not None:
            self._probe.value(1)
        self._sense(memory)
        tick(memory)
        self._fire(memory)
        self._drive(memory)
        memory[bus.EARLIER_BEAMS] = self._beams()
        if self._probe is not None:
            self._probe.value(0)

    def start_timer(self, callback: Any) -> None:
        prescaler = self._pulse_timer.source_freq() // 1_000_000 - 1
        self._pulse_timer.init(
            prescaler=prescaler, period=_FULL_COUNT - 1, callback=self._end_pulse
        )
        self._tick_timer.init(freq=self.memory[bus.TICK_HZ], callback=callback)  # hard by default

    def stop_timers(self) -> None:
        self._tick_timer.deinit()
        self._pulse_timer.deinit()

    def write_radio(self, data: bytearray, size: int) -> None:
        """`UART.write` would wait for the last bit, so `wait` feeds the register byte by byte."""
        if self._sent == self._to_send:
            self._sent = self._to_send = 0
            for at in range(size):
                self._sending[at] = data[at]
                self._to_send = at + 1
                self.wait()

    def wait(self) -> None:
        while self._sent < self._to_send and mem32[self._uart_status] & _TRANSMITTER_EMPTY:
            mem32[self._uart_data] = self._sending[self._sent]
            self._sent += 1

    def release_watchdog(self) -> None:
        """It cannot be stopped. The flasher feeds it; otherwise the robot restarts in 32 s."""
        self.set_watchdog(_LONGEST_WATCHDOG_MS)

    def note_cause(self, cause: int) -> None:
        mem32[_BACKUP_REGISTER] = _NOTE_MARK | cause

    def last_cause(self) -> int:
        note = mem32[_BACKUP_REGISTER]
        cause = note & 255 if note & ~255 == _NOTE_MARK else states.POWER_ON
        if cause == states.WATCHDOG and machine.reset_cause() != machine.WDT_RESET:
            return states.POWER_ON  # the reset button, or a backup battery
        return cause
