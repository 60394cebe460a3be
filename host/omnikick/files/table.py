"""Reads a table of named columns from CSV, in any of the ways that spreadsheets save it."""

import csv
import math
import re
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path

from omnikick.errors import InputError, suggest
from omnikick.files.text import read_text

_DELIMITERS = ",;\t|"
_TITLE_LINES = 20
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.ASCII | re.IGNORECASE)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_UNIT = re.compile(r"_(m?m_s|cm_s|m?rad_s|deg_s|rpm|[mu]?s|m?[mav]|deg|id|now)$")
_SPREADSHEET_ERROR = re.compile(r"#([^\d\s]\S*[!?]|N[/A-Z]{1,3}|#{2,})")  # #DIV/0!, #N/A, ####
_WORDS_FOR_FLAGS = {"true": "1", "false": "0", "yes": "1", "no": "0"}


@dataclass(frozen=True)
class Column:
    name: str
    low: float = -math.inf
    high: float = math.inf
    default: float | None = None  # None: the column and each of its cells are required
    whole: bool = False
    words: tuple[str, ...] = ()  # the cells hold one of these, and are read as its index


@dataclass
class Table:
    path: Path
    lines: "array[int]"  # the line in the file of each row
    values: dict[str, "array[float]"]  # every column asked for, with defaults filled in
    present: set[str]

    def __len__(self) -> int:
        return len(self.lines)

    def error(self, row: int, message: str) -> InputError:
        return InputError(f"{self.path}, line {self.lines[row]}: {message}")


def _tidy(cell: str) -> str:
    return cell.strip().strip("\"'\u200b\ufeff").strip()


def _canonical(heading: str) -> str:
    return re.sub(r"[^a-z0-9]+", "_", _tidy(heading).lower()).strip("_")


def _split(lines: Sequence[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=False)
    for cells in reader:
        yield reader.line_num, cells


def _find_header(path: Path, lines: list[str], names: list[str]) -> tuple[int, str]:
    """The line, and the delimiter, that give the most known headings."""
    best = (0, 0, ",")
    content = [index for index, line in enumerate(lines[:1000]) if line.strip(_DELIMITERS + " \n")]
    for index in content[:_TITLE_LINES]:
        for delimiter in _DELIMITERS:
            cells = next(_split([lines[index][:10_000]], delimiter))[1]
            known = sum(_canonical(cell) in names for cell in cells)
            if known > best[0]:
                best = (known, index, delimiter)
    if not best[0]:
        raise InputError(f"{path}: found no header line; it should name {', '.join(names)}")
    return best[1:]


def _locate(where: str, headings: list[str], columns: Sequence[Column]) -> dict[str, int]:
    names = [column.name for column in columns]
    found: dict[str, int] = {}
    for index, heading in enumerate(headings):
        if heading in found:
            raise InputError(f"{where}: the column {heading} appears twice")
        if heading in names:
            found[heading] = index
    missing = [name for name in names if name not in found]
    for heading in headings:
        # Other columns are notes, unless they look like one of ours that is missing.
        if heading and heading not in found:
            stem = _UNIT.sub("", heading)
            near = [name for name in missing if _UNIT.sub("", name) == stem]
            near = near or get_close_matches(heading, missing, n=1, cutoff=0.78)
            if near:
                raise InputError(
                    f"{where}: unknown column {heading}; did you mean {near[0]}, in that unit?"
                )
    for column in columns:
        if column.default is None and column.name not in found:
            raise InputError(f"{where}: the column {column.name} is missing; found {headings}")
    return found


class _Cells:
    """Reads numbers, keeping track of which decimal mark the file uses."""

    def __init__(self, delimiter: str) -> None:
        self.marks = {"."} if delimiter == "," else set()  # those seen beyond doubt
        self.doubtful: dict[str, tuple[int, str]] = {}  # such as 1,500: by mark, the first seen

    def read(self, cell: str, column: Column, line: int) -> float:
        text = _tidy(cell).replace("\u2212", "-").lower()
        if not text:
            if column.default is None:
                raise ValueError("is empty; a value is needed")
            return column.default
        if column.words:
            if text not in column.words:
                raise ValueError(f"is {cell!r}; {suggest(text, column.words)}")
            return column.words.index(text)
        if column.whole and column.high == 1:
            text = _WORDS_FOR_FLAGS.get(text, text)
        if not _NUMBER.fullmatch(text.replace(",", ".")):
            raise ValueError(f"is {cell!r}, which is not a finite number")
        value = float(text.replace(",", "."))
        mark = "," if "," in text else "." if "." in text else ""
        if mark and _GROUPED.fullmatch(text) and abs(1000 * value) <= column.high:
            self.doubtful.setdefault(mark, (line, text))
        elif mark:
            self.marks.add(mark)
        _check_range(value, text, column)
        return value

    def ambiguity(self) -> tuple[int, str] | None:
        """A number whose mark may separate thousands, if nothing else in the file settles it."""
        for mark, place in self.doubtful.items():
            if mark not in self.marks and (mark == "," or "," in self.marks):
                return place
        return None


def _check_range(value: float, text: str, column: Column) -> None:
    if not math.isfinite(value):
        raise ValueError(f"is {text}, which is not a finite number")
    if column.whole and not value.is_integer():
        raise ValueError(f"is {text}; it must be a whole number")
    if not column.low <= value <= column.high:
        hint = ""
        if column.name.endswith(("_m", "_m_s")) and 20 < abs(value) <= 1000 * column.high:
            hint = " (millimetres, where metres are meant?)"
        elif column.name.endswith("_rad_s") and abs(math.radians(value)) <= column.high:
            hint = " (degrees, where radians are meant?)"
        raise ValueError(f"is {text}; allowed: {column.low:g} to {column.high:g}{hint}")


def read_table(path: Path, columns: Sequence[Column], limit_bytes: int) -> Table:
    lines = [line + "\n" for line in read_text(path, limit_bytes).split("\n")]
    try:
        start, delimiter = _find_header(path, lines, [column.name for column in columns])
        rows = _split(lines[start:], delimiter)
        headings = [_canonical(cell) for cell in next(rows)[1]]
        places = _locate(f"{path}, line {start + 1}", headings, columns)
        table = Table(path, array("i"), {c.name: array("d") for c in columns}, set(places))
        cells = _Cells(delimiter)
        previous = 1
        for offset, row in rows:
            if (
                "".join(lines[start + previous : start + offset]).count('"') % 2
                and offset > previous + 1
            ):
                raise InputError(f"{path}, line {start + previous + 1}: a quote is never closed")
            previous = offset
            _add_row(table, start + offset, row, len(headings), places, columns, cells)
    except csv.Error as error:
        raise InputError(f"{path}: not a readable table: {error}") from None
    if place := cells.ambiguity():
        raise InputError(
            f"{path}, line {place[0]}: {place[1]} could have a decimal mark or a thousands"
            " separator; save the file without thousands separators"
        )
    if not table.lines:
        raise InputError(f"{path}: has a header but no rows")
    return table


def _is_comment(row: list[str]) -> bool:
    first = _tidy(row[0])
    return first.startswith("#") and not (
        _SPREADSHEET_ERROR.fullmatch(first) and any(map(_tidy, row[1:]))
    )


def _add_row(
    table: Table,
    line: int,
    row: list[str],
    width: int,
    places: dict[str, int],
    columns: Sequence[Column],
    cells: _Cells,
) -> None:
    ours = [row[index] for index in places.values() if index < len(row)]
    if not any(map(_tidy, ours)) or _is_comment(row):
        return
    if all(_canonical(cell) == name for cell, name in zip(ours, places, strict=False)):
        return  # the header again, where two files were joined
    table.lines.append(line)
    if any(_NUMBER.fullmatch(_tidy(cell)) for cell in row[width:]):
        raise table.error(
            -1, f"has {len(row)} values under {width} headings (decimal commas need quotes or ';')"
        )
    for column in columns:
        index = places.get(column.name, len(row))
        try:
            value = cells.read(row[index] if index < len(row) else "", column, line)
        except ValueError as problem:
            raise table.error(-1, f"{column.name} {problem}") from None
        table.values[column.name].append(value)
