"""How long the host's side takes. Run it on an idle computer."""

import socket
import tempfile
import threading
import time
import timeit
from pathlib import Path

import numpy as np

from benchmarks.figure import HOST, Figure
from benchmarks.process import run_command
from omnikick import Team
from omnikick.league import messages
from omnikick.league.bridge import Bridge
from omnikick.radio.messages import Command
from omnikick.radio.packer import NativePacker
from omnikick.robot import load_robot
from omnikick_tools.rigs import open_rig


def _cost(kind, robots, seconds):
    """Wall seconds for each simulated second."""
    with open_rig(kind, load_robot(), ids=range(robots)) as rig:
        for robot_id in range(robots):
            rig.team.drive(robot_id, Command(1, 0.5, 2))
        rig.broadcasting = True
        rig.record()
        start_s = time.perf_counter()
        rig.run(seconds)
        return (time.perf_counter() - start_s) / seconds


def _rigs():
    one, six, eleven = (_cost("sim", robots, 5) for robots in (1, 6, 11))
    yield Figure("`sim`, one robot", 1 / one, "× real time", HOST, least=3)
    yield Figure(
        "`sim`, six robots: cost of each, against one alone", six / 6 / one, "×", HOST, 1.5
    )
    yield Figure("`sim`, eleven robots: the same", eleven / 11 / one, "×", HOST, 1.5)
    yield Figure("`pico`: one emulated second", _cost("pico", 1, 3), "s", HOST, 5)


def _bridge_ms():
    """From sending a datagram for eleven robots to its response, which follows their commands."""
    control = messages.RobotControl()
    for robot_id in range(11):
        velocity = control.robot_commands.add(id=robot_id).move_command.local_velocity
        velocity.forward, velocity.left, velocity.angular = 1, 0.5, 2
    times_s = []
    with (
        socket.socket(type=socket.SOCK_DGRAM) as server,
        socket.socket(type=socket.SOCK_DGRAM) as client,
        socket.socket(type=socket.SOCK_DGRAM) as modem,
    ):
        for end in (server, modem):
            end.bind(("127.0.0.1", 0))
        client.settimeout(1)
        with Team("udp://{}:{}".format(*modem.getsockname()), range(11)) as team:
            thread = threading.Thread(target=Bridge(team).serve, args=([server],))
            thread.start()
            for _ in range(600):
                time.sleep(0.005)
                start_s = time.perf_counter()
                client.sendto(control.SerializeToString(), server.getsockname())
                client.recv(4096)
                times_s.append(time.perf_counter() - start_s)
        thread.join()
    return 1000 * np.percentile(times_s, [50, 99])


def measure():
    yield Figure(
        "`omnikick --help`", min(run_command("--help").wall_s for _ in range(5)), "s", HOST, 0.3
    )
    packer, orders = NativePacker(), {n: Command(0.1 * n, -0.2 * n, n) for n in range(11)}
    pack_us = 1000 * min(timeit.repeat(lambda: packer.pack(orders), number=1000))
    yield Figure("Packing eleven robots", pack_us, "µs", HOST, 300)
    median_ms, slow_ms = _bridge_ms()
    yield Figure("Added by the bridge, eleven robots, median", median_ms, "ms", HOST, 1)
    yield Figure("The same, 99th percentile", slow_ms, "ms", HOST)
    yield from _rigs()
    with tempfile.TemporaryDirectory() as folder:
        yield Figure(
            "`tune` on `sim`",
            run_command("tune", "--out", Path(folder, "tune")).wall_s,
            "s",
            HOST,
            20,
        )
