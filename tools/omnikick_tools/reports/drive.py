"""The record and the report of a drive."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from omnikick.faults import Fault
from omnikick.files.table import Column, read_table
from omnikick.files.text import MEGABYTE
from omnikick_tools.reports import folder as run_folder
from omnikick_tools.reports import page
from omnikick_tools.reports.page import Section
from omnikick_tools.rigs import Rig
from omnikick_tools.rigs.recording import ALL_NAMES, AXIS_NAMES, Samples
from omnikick_tools.rigs.rig import KINDS
from omnikick_tools.tracking import measure_tracking

SAMPLES_LIMIT_BYTES = 4000 * MEGABYTE
AXIS_LABELS = ("vx (m/s)", "vy (m/s)", "ω (rad/s)")
_LISTED_KICKS = 20


def figures(meta: dict[str, Any]) -> list[tuple[str, str]]:
    """The headline numbers of a run, in words."""
    result = meta["result"]
    rows = [
        ("Ran on", meta["ran_on"]),
        ("Duration", f"{result['duration_s']:.2f} s" + ", interrupted" * meta["interrupted"]),
    ]
    truth = "true" if result["judged_by"] == "true" else "estimated"
    rows += [
        (f"Speed error ({truth}), RMS", f"{1000 * result['speed_rms_m_s']:.1f} mm/s"),
        ("Turn-rate error, RMS", f"{result['omega_rms_rad_s']:.3f} rad/s"),
        ("Heading error, largest", f"{result['heading_error_deg']:.2f}°"),
    ]
    if result["longest_tick_us"]:
        rows.append(("Longest tick", f"{result['longest_tick_us']:.0f} µs"))
    if result["missed_rows"]:
        rows.append(("Rows held for want of data", str(result["missed_rows"])))
    kicks = [
        f"{kick['speed_m_s']:.2f} m/s at {kick['time_s']:.2f} s"
        + " (no ball)" * (not kick["hit_ball"])
        for kick in result["kicks"][:_LISTED_KICKS]
    ]
    more = len(result["kicks"]) - len(kicks)
    rows.append(
        ("Kicks", "; ".join(kicks) + f"; {more} more" * bool(more) or str(result["kick_count"]))
    )
    return [*rows, ("Faults", ", ".join(result["faults"]) or "none")]


def _velocities(samples: Samples) -> Section:
    figure, axes = page.panels(3, sharex=True)
    for panel, name, label in zip(axes, AXIS_NAMES, AXIS_LABELS, strict=True):
        for prefix, text, style in (
            ("est", "estimate", {"color": page.ESTIMATE, "linewidth": 2.4}),
            ("true", "truth", {"color": page.TRUTH}),
            ("ref", "reference", {"color": page.REFERENCE, "linestyle": "--", "linewidth": 0.9}),
        ):
            if f"{prefix}_{name}" in samples:
                page.line(
                    panel, samples["time_s"], samples[f"{prefix}_{name}"], label=text, **style
                )
        panel.set_ylabel(label)
    axes[-1].set_xlabel("time (s)")
    page.legend(figure, axes[0])
    return Section("Velocity", "In the robot's own frame.", svg=page.to_svg(figure))


def path_of(samples: Samples, prefix: str) -> Any:
    """Positions as complex numbers, from integrating one set of velocities."""
    dt = np.diff(samples["time_s"], prepend=samples["time_s"][0])
    heading = np.cumsum(samples[f"{prefix}_omega_rad_s"] * dt)
    velocity = samples[f"{prefix}_vx_m_s"] + 1j * samples[f"{prefix}_vy_m_s"]
    return np.cumsum(velocity * np.exp(1j * heading) * dt)[:: 1 + len(dt) // 20_000]


def _path(samples: Samples) -> Section:
    figure, (panel,) = page.panels(1, height=4.2)
    for prefix, text, colour, style in (
        ("est", "odometry", page.ESTIMATE, "-"),
        ("true", "truth", page.TRUTH, "-"),
        ("ref", "reference", page.REFERENCE, "--"),
    ):
        if f"{prefix}_vx_m_s" in samples:
            path = path_of(samples, prefix)
            panel.plot(
                path.real, path.imag, color=colour, linestyle=style, label=text, linewidth=1.2
            )
    panel.plot(0, 0, "o", color=page.REFERENCE, label="start")
    panel.set(xlabel="x (m)", ylabel="y (m)")
    panel.set_aspect("equal", adjustable="datalim")
    page.legend(figure, panel)
    return Section("Path", svg=page.to_svg(figure))


def _wheels(samples: Samples) -> Section:
    figure, axes = page.panels(2, sharex=True)
    for number in range(1, 5):
        if f"duty_{number}" in samples:
            for panel, name in zip(axes, (f"duty_{number}", f"slip_{number}_m_s"), strict=True):
                page.line(
                    panel, samples["time_s"], samples[name], label=f"wheel {number}", linewidth=0.7
                )
    axes[0].set_ylabel("duty")
    axes[1].set(ylabel="slip (m/s)", xlabel="time (s)")
    page.legend(figure, axes[0])
    note = "Slip is the part of a wheel's speed that no motion of the body explains."
    return Section("Duties and slip", note, svg=page.to_svg(figure))


def _kicker(samples: Samples) -> Section:
    figure, axes = page.panels(3, height=1.4, sharex=True)
    time_s = samples["time_s"]
    page.line(axes[0], time_s, samples["capacitor_v"], color=page.TRUTH)
    kicked = time_s[1:][np.diff(samples["kicks"]) > 0]
    axes[0].plot(kicked, np.zeros(len(kicked)), "^", color="#c03030", label="kick")
    if "dribbler_duty" in samples:
        page.line(
            axes[1], time_s, samples["dribbler_duty"], label="dribbler duty", color=page.TRUTH
        )
    page.line(axes[1], time_s, samples["ball"], label="ball seen", color=page.ESTIMATE)
    page.line(axes[2], time_s, samples["battery_v"], color=page.TRUTH, linewidth=0.7)
    for panel, label in zip(axes, ("capacitor (V)", "share", "battery (V)"), strict=True):
        panel.set_ylabel(label)
    for panel in axes[:2]:
        panel.legend(loc="upper left")
    axes[2].set_xlabel("time (s)")
    return Section("Kicker, dribbler and battery", svg=page.to_svg(figure))


def write_report(path: Path, meta: dict[str, Any], samples: Samples) -> None:
    sections = [Section("Figures", rows=figures(meta)), _velocities(samples), _path(samples)]
    if "duty_1" in samples:
        sections.append(_wheels(samples))
    subtitle = f"Robot {meta['robot_id']}, {meta['robot']['control']['law']} law, {meta['created']}"
    page.write_page(path, f"Drive: {meta['script']}", subtitle, [*sections, _kicker(samples)])


def save_drive(
    folder: Path, rig: Rig, robot_id: int, title: str, interrupted: bool = False
) -> dict[str, Any]:
    """Write the samples first, so that they survive whatever happens next. Returns the meta."""
    recording, machine = rig.recordings[robot_id], rig.machines[robot_id]
    run_folder.clear(folder)
    recording.write_csv(folder / run_folder.SAMPLES)
    samples = recording.samples()
    start_s = rig.time_s - samples["time_s"][-1]
    plant = machine.plant
    kicked_s = samples["time_s"][1:][np.diff(samples["kicks"]) > 0]
    kicks = [
        asdict(pulse) | {"time_s": round(pulse.time_s - start_s, 4)}
        for pulse in (plant.kicker.pulses if plant else [])
        if np.any(np.abs(kicked_s - (pulse.time_s - start_s)) < 0.005)  # not a discharge
    ]
    meta = run_folder.write_meta(
        folder,
        "drive",
        machine.robot,
        rig=rig.name,
        ran_on=KINDS[rig.kind],
        firmware=f"{machine.build_id:08x}",
        script=title,
        robot_id=robot_id,
        interrupted=interrupted,
        plant=plant.options.model_dump() if plant else None,
        result=asdict(measure_tracking(samples))
        | {
            "duration_s": round(float(samples["time_s"][-1]), 6),
            "longest_tick_us": round(machine.longest_tick_us, 1) if rig.kind != "sim" else None,
            "missed_rows": machine.missed_rows,
            "kick_count": len(kicked_s),
            "kicks": kicks,
            "faults": Fault(int(np.bitwise_or.reduce(samples["faults"].astype(int)))).names(),
        },
    )
    write_report(folder / run_folder.REPORT, meta, samples)
    return meta


def read_samples(folder: Path) -> Samples:
    required = ("time_s", *(f"{prefix}_{name}" for prefix in ("ref", "est") for name in AXIS_NAMES))
    columns = [Column(name, default=None if name in required else 0.0) for name in ALL_NAMES]
    table = read_table(folder / run_folder.SAMPLES, columns, SAMPLES_LIMIT_BYTES)
    return {name: np.array(table.values[name]) for name in table.present}
