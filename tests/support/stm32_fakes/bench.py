"""Joins the fake chip's pins to a rig, by the virtual board's messages. For MicroPython."""

import json
import struct
import sys

import machine
import micropython
import pyb

with open("bench.json") as file:
    SETUP = json.load(file)
PINS = SETUP["pins"]
ROUNDS_IN_A_TICK = 24  # about one for each byte at 115,200 baud
machine.names = machine.PYBOARD if SETUP["board"] == "pybv11" else machine.NUCLEO


class Clock:
    """Stands in for `time`, and for `select` with nothing ever on the cable."""

    now = 0
    POLLIN = 1

    def ticks_us(self):
        return self.now

    def sleep_ms(self, _):
        pass

    def poll(self):
        return self

    def register(self, *_):
        pass

    def ipoll(self, _):
        return ()


class Runtime:
    def alloc_emergency_exception_buf(self, _):
        pass


clock = Clock()
sys.modules.update(time=clock, select=clock, micropython=Runtime(), machine=machine)


def level(name):
    pin = machine.Pin(name)
    if pin.mode == machine.Pin.ALT:
        return min(16384, 16384 * pin.channel.width // (pin.channel.timer.top + 1))
    return 16384 * pin.level * (pin.mode == machine.Pin.OUT)


class Bench:
    def __init__(self, robot):
        self.robot, self.rounds, self.pulse_us, self.solenoid = robot, 0, 0, 0
        self.solenoids = [machine.Pin(name) for name in PINS["solenoids"]]
        self.board_wait, robot.board.wait = robot.board.wait, self.wait
        self.board_release, robot.board.release_watchdog = (
            robot.board.release_watchdog,
            self.release,
        )
        self.robot_poll, robot.poll, self.in_a_round = robot.poll, self.poll, False
        machine.on_rise, machine.on_reset = self.rise, self.reset
        sys.stdout.buffer.write(b"\x02omnikick\n")
        self.receive()

    def rise(self, pin):
        if pin in self.solenoids:
            timer = pyb.timers[6]
            self.solenoid = self.solenoids.index(pin)
            self.pulse_us = (timer.top + 1 - timer.count) * (timer.prescaler + 1) // 84

    def receive(self):
        words = struct.unpack("<15i", sys.stdin.buffer.read(60))
        uart = machine.UART.made
        uart.received = (uart.received + (sys.stdin.buffer.read(words[0]) if words[0] else b""))[
            : uart.rxbuf
        ]
        self.interrupted, clock.now, machine.SPI.rate = words[2], words[5], words[6]
        for key, counts in (
            ("gyro", words[6] + 2048),
            ("battery", words[7]),
            ("capacitor", words[8]),
        ):
            for name in PINS[key]:
                machine.Pin(name).analog = counts
        for name in PINS["ball"]:
            machine.Pin(name).level, machine.Pin(name).analog = (
                words[10] & 1,
                4000 * (words[10] & 1),
            )
        for index, name in enumerate(PINS["encoder_a"]):
            timer = pyb.encoder_on(machine.Pin(name), machine.Pin(PINS["encoder_b"][index]))
            timer.count = words[11 + index]

    def send(self, event):
        uart, memory = machine.UART.made, self.robot.memory
        sent = b""
        if uart.room == 2:  # the line has gone idle
            sent, uart.sent = uart.sent, bytearray()
        words = [len(sent), 0, event, machine.mem32.backup & 255, 0]
        words += [
            sum(map(level, PINS["enable"])),
            sum(map(level, PINS["charge"])),
            self.pulse_us,
            self.solenoid,
        ]
        words.append(sum(map(level, PINS["dribbler"])))
        for key in ("pwm", "direction"):
            words += ([level(name) for name in PINS[key]] + [0] * 4)[:4]
        words += [memory[word] for word in SETUP["trace"]]
        sys.stdout.buffer.write(struct.pack(f"<{len(words)}i", *words) + sent)
        self.pulse_us = 0

    def interrupt(self, number):
        timer = pyb.timers[number]
        if timer.callback:
            micropython.heap_lock()
            timer.callback(timer)
            micropython.heap_unlock()

    def wait(self):
        self.board_wait()
        if self.in_a_round:  # the board calls this while it queues a reply, too
            return
        self.in_a_round = True
        machine.UART.made.room = min(2, machine.UART.made.room + 1)
        self.rounds += 1
        if self.rounds % ROUNDS_IN_A_TICK:
            return
        self.interrupt(7)
        if self.pulse_us:
            self.interrupt(6)
            assert not any(pin.level for pin in self.solenoids), "TIM6 did not end the pulse"
        timer = pyb.timers[7]
        machine.WDT.hungry_ms += (timer.prescaler + 1) * (timer.top + 1) / 84_000
        if machine.WDT.hungry_ms > machine.WDT.timeout_ms:
            self.reset()
        self.send(0)
        self.receive()
        if self.interrupted:
            raise KeyboardInterrupt

    def poll(self):
        self.robot_poll()
        self.in_a_round = False

    def release(self):
        self.board_release()
        assert machine.WDT.timeout_ms == 32000
        self.send(1)

    def reset(self):
        self.send(2)
        sys.exit()
