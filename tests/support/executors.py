"""Runs the firmware's viper functions in four ways, so that the results can be compared.

A program is a set of named buffers and a list of steps. A step pokes bytes into buffers, and then
calls a function with buffers (by name) and integers. Its result is the function's value and the
CRC of every buffer.
"""

import ast
import json
import struct
import subprocess
import tempfile
import zlib
from array import array
from dataclasses import dataclass, field
from functools import cache
from importlib import import_module
from pathlib import Path

import unicorn
from rp2040py.rp2040 import RP2040
from unicorn import arm_const

from omnikick_tools.firmware import lowering
from omnikick_tools.firmware.image import CORTEX_M0, CORTEX_M4, compile_text, write_files
from omnikick_tools.rigs.unix_port import micropython_command


@dataclass
class Step:
    function: str  # module:name
    arguments: list
    pokes: list = field(default_factory=list)  # buffer, byte offset, bytes


def poke_words(buffer, words):
    return [(buffer, 4 * index, struct.pack("<i", value)) for index, value in words.items()]


def _digest(value, contents):
    return [value or 0, zlib.crc32(b"".join(contents))]


def on_cpython(buffers, steps):
    """With integers of any size, so a result that needs more than 32 bits shows as a difference."""
    live = {name: data[:] for name, data in buffers.items()}
    results = []
    for step in steps:
        for name, offset, data in step.pokes:
            memoryview(live[name]).cast("B")[offset : offset + len(data)] = data
        module, name = step.function.split(":")
        value = getattr(import_module(module), name)(*(live.get(a, a) for a in step.arguments))
        results.append(_digest(value, map(bytes, live.values())))
    return results


def run_micropython(script, modules, files=None):
    """Runs `script` beside firmware modules, lowered as for the sim rig. Returns its output."""
    with tempfile.TemporaryDirectory() as folder:
        code = {
            name.replace(".", "/") + ".py": lowering.lower(name, narrow=True).encode()
            for name in lowering.closure(modules)
        }
        write_files(code | {"script.py": script.encode()} | (files or {}), Path(folder))
        result = subprocess.run(
            [*micropython_command(), "script.py"], cwd=folder, capture_output=True, timeout=900
        )
    assert result.returncode == 0, result.stdout[-2000:] + result.stderr
    return result.stdout


_REPLAY = """
import binascii, json
lines = open("program")
named = json.loads(lines.readline())
buffers = [(name, bytearray(binascii.unhexlify(data))) for name, data in named]
live = dict(buffers)
for line in lines:
    function, arguments, pokes = json.loads(line)
    for name, offset, data in pokes:
        live[name][offset : offset + len(data) // 2] = binascii.unhexlify(data)
    module, name = function.split(":")
    function = getattr(__import__(module, None, None, [name]), name)
    value = function(*[live.get(a, a) for a in arguments])
    crc = 0
    for _, data in buffers:
        crc = binascii.crc32(data, crc)
    print(value or 0, crc)
"""


def on_sim(buffers, steps):
    lines = [[(name, bytes(data).hex()) for name, data in buffers.items()]]
    lines += [
        (s.function, s.arguments, [(n, at, data.hex()) for n, at, data in s.pokes]) for s in steps
    ]
    modules = list({step.function.partition(":")[0] for step in steps})
    output = run_micropython(
        _REPLAY, modules, {"program": "\n".join(map(json.dumps, lines)).encode()}
    )
    return [list(map(int, line.split())) for line in output.splitlines()]


@cache
def thumb_code(function, architecture):
    """The machine code that mpy-cross emits for one viper function."""
    module, name = function.split(":")
    (tree,) = (n for n in ast.parse(lowering.lower(module)).body if getattr(n, "name", "") == name)
    data = iter(compile_text(name, ast.unparse(tree), architecture)[4:])

    def number():
        value, byte = 0, 0x80
        while byte & 0x80:
            byte = next(data)
            value = value << 7 | byte & 0x7F
        return value

    def take(count):
        return bytes(next(data) for _ in range(count))

    strings, objects = number(), number()
    for _ in range(strings):
        if not (size := number()) & 1:
            take((size >> 1) + 1)
    assert take(objects) == b"\0", "any object but the function table would need the runtime"
    take(number() >> 3)  # the module's own bytecode
    assert number() == 1
    return take(number() >> 3)


_RAM = 0x20000000
_TABLE, _TRAPS, _RETURN, _OBJECT, _ARGUMENTS = (_RAM + at for at in (0, 0x400, 0x7F0, 0x800, 0x900))
_STACK, _HEAP, _RAM_BYTES = _RAM + 0x2000, _RAM + 0x2000, 0x40000
# The runtime calls that viper code makes, by their place in MicroPython's function table. Objects
# are stood in for by the values themselves. The cycles are a Pico's, rounded up.
_RUNTIME = {3: lambda a, _: a, 4: lambda a, _: a, 46: lambda a, b: a // b, 47: lambda a, b: a % b}
_RUNTIME_CYCLES = 100


def _signed(value):
    return (value + 2**31) % 2**32 - 2**31


class _Arm:
    """A subclass gives `read`, `write`, and `run`, which returns at the first trap."""

    cycles = 0

    def _call(self, entry, values):
        self.write(_ARGUMENTS, struct.pack(f"<{len(values)}i", *values))
        for register, value in {
            0: _OBJECT,
            1: len(values),
            2: 0,
            3: _ARGUMENTS,
            13: _STACK,
            14: _RETURN | 1,
        }.items():
            self.set(register, value)
        while (stop := self.run(entry)) != _RETURN:
            result = _RUNTIME[(stop - _TRAPS) // 4](_signed(self.get(0)), _signed(self.get(1)))
            self.set(0, result % 2**32)
            self.cycles += _RUNTIME_CYCLES
            entry = self.get(14) & ~1
        return _signed(self.get(0))

    def execute(self, buffers, steps):
        """Returns the results, and each step's cycles."""
        self.write(
            _TABLE, array("I", [0, 0, 0, *(_TRAPS + 4 * n | 1 for n in range(3, 80))]).tobytes()
        )
        self.write(_TRAPS, b"\x00\xbe" * 0x200)
        # Function object -> context -> object table -> function table.
        self.write(
            _OBJECT, array("I", [0, _OBJECT + 16, 0, 0, 0, 0, 0, _OBJECT + 32, _TABLE]).tobytes()
        )
        places, free = {}, _HEAP
        code = {step.function: thumb_code(step.function, self.architecture) for step in steps}
        for name, data in {**buffers, **code}.items():
            places[name] = free
            self.write(free, bytes(data))
            free += (len(bytes(data)) + 15) & ~7
        results, cycles = [], []
        for step in steps:
            for name, offset, data in step.pokes:
                self.write(places[name] + offset, data)
            self.cycles = 0
            value = self._call(places[step.function], [places.get(a, a) for a in step.arguments])
            results.append(
                _digest(value, (self.read(places[n], len(bytes(d))) for n, d in buffers.items()))
            )
            cycles.append(self.cycles)
        return results, cycles


class CortexM0Plus(_Arm):
    """rp2040py's core, which counts cycles. It needs no image."""

    architecture = CORTEX_M0

    def __init__(self):
        self._chip = RP2040()
        self._core = self._chip.core

    def write(self, address, data):
        self._chip.sram[address - _RAM : address - _RAM + len(data)] = data

    def read(self, address, size):
        return bytes(self._chip.sram[address - _RAM : address - _RAM + size])

    def set(self, register, value):
        self._core.registers[register] = value

    def get(self, register):
        return self._core.registers[register]

    def run(self, entry):
        core, cycles = self._core, 0
        core.pc = entry
        step = core.execute_instruction
        while core.pc >= _HEAP:
            cycles += step()
        self.cycles += cycles
        return core.pc


class CortexM4(_Arm):
    _REGISTERS = {0: "R0", 1: "R1", 2: "R2", 3: "R3", 13: "SP", 14: "LR", 15: "PC"}  # noqa: RUF012

    architecture = CORTEX_M4

    def __init__(self):
        self._cpu = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB | unicorn.UC_MODE_MCLASS)
        self._cpu.ctl_set_cpu_model(arm_const.UC_CPU_ARM_CORTEX_M4)
        self._cpu.mem_map(_RAM, _RAM_BYTES)
        self._cpu.hook_add(unicorn.UC_HOOK_INTR, lambda cpu, *_: cpu.emu_stop())
        self.write, self.read = self._cpu.mem_write, self._cpu.mem_read

    def set(self, register, value):
        self._cpu.reg_write(getattr(arm_const, "UC_ARM_REG_" + self._REGISTERS[register]), value)

    def get(self, register):
        return self._cpu.reg_read(getattr(arm_const, "UC_ARM_REG_" + self._REGISTERS[register]))

    def run(self, entry):
        self._cpu.emu_start(entry | 1, 0)
        return self.get(15)
