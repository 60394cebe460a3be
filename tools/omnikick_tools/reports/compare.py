"""Reports made from run folders: one run again, or two side by side."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from omnikick.errors import CheckError, InputError
from omnikick.robot.file import differences, flatten
from omnikick.tuning.session import analyse
from omnikick_tools.reports import drive, page, tuning
from omnikick_tools.reports import folder as run_folder
from omnikick_tools.reports.page import Section
from omnikick_tools.rigs.recording import AXIS_NAMES

_KINDS = ("drive", "tune")


def _figures(folder: Path, meta: dict[str, Any]) -> list[tuple[str, str]]:
    try:
        return drive.figures(meta) if meta["kind"] == "drive" else tuning.figures(meta)
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"{folder / run_folder.META}: its result is incomplete: {error!r}"
        ) from None


def rebuild(folder: Path, out: Path) -> list[tuple[str, ...]]:
    meta, _ = run_folder.read_meta(folder, _KINDS)
    rows = _figures(folder, meta)
    if meta["kind"] == "drive":
        drive.write_report(out, meta, drive.read_samples(folder))
    else:
        _, session = tuning.load_tuning(folder)
        with suppress(CheckError):  # the report shows the refusal
            analyse(session, meta["bandwidth_hz"])
        tuning.write_report(out, meta, session)
    return list(rows)


def _errors(folders: tuple[Path, Path]) -> list[Section]:
    figure, axes = page.panels(3, sharex=True)
    plan, (floor,) = page.panels(1, height=4.2)
    for label, folder, colour in zip("AB", folders, (page.ESTIMATE, page.TRUTH), strict=True):
        samples = drive.read_samples(folder)
        source = "true" if "true_vx_m_s" in samples else "est"
        for panel, name, text in zip(axes, AXIS_NAMES, drive.AXIS_LABELS, strict=True):
            page.line(
                panel,
                samples["time_s"],
                samples[f"{source}_{name}"] - samples[f"ref_{name}"],
                color=colour,
                label=label,
            )
            panel.set_ylabel(text)
        for prefix, style, text in ((source, "-", label), ("ref", "--", f"{label}, reference")):
            path = drive.path_of(samples, prefix)
            floor.plot(path.real, path.imag, style, color=colour, label=text, linewidth=1.1)
    axes[-1].set_xlabel("time (s)")
    floor.set(xlabel="x (m)", ylabel="y (m)")
    floor.set_aspect("equal", adjustable="datalim")
    page.legend(figure, axes[0])
    page.legend(plan, floor)
    return [
        Section("Error against the reference", svg=page.to_svg(figure)),
        Section("Path", svg=page.to_svg(plan)),
    ]


def compare(folders: tuple[Path, Path], out: Path) -> list[tuple[str, ...]]:
    """Returns the table of figures."""
    (first, first_robot), (second, second_robot) = (
        run_folder.read_meta(folder, _KINDS) for folder in folders
    )
    if first["kind"] != second["kind"]:
        raise InputError(
            f"{folders[0]} is a {first['kind']} and {folders[1]} a {second['kind']};"
            " give two of a kind"
        )
    a, b = dict(_figures(folders[0], first)), dict(_figures(folders[1], second))
    rows: list[tuple[str, ...]] = [(name, a.get(name, "-"), b.get(name, "-")) for name in a | b]
    before = flatten(first_robot)
    settings = [
        (key, before[key], value) for key, value in differences(first_robot, second_robot).items()
    ]
    plants = first.get("plant") or {}, second.get("plant") or {}
    settings += [
        (f"--plant {key}", value, plants[1][key])
        for key, value in plants[0].items()
        if plants[1].get(key, value) != value
    ]
    sections = [
        Section("Figures", rows=[("", "A", "B"), *rows], has_header=True),
        Section("What differs", "" if settings else "The settings are the same.", settings),
    ]
    if first["kind"] == "drive":
        sections += _errors(folders)
    else:
        series = {
            label: (tuning.load_tuning(folder)[1], "after")
            for label, folder in zip("AB", folders, strict=True)
        }
        if any(session.steps("after") for session, _ in series.values()):
            sections.append(tuning.steps_section(series))
    page.write_page(out, "Two runs", f"A is {folders[0]}, and B is {folders[1]}.", sections)
    return rows
