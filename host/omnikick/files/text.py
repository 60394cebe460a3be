"""Reads and writes whole files, within a size limit and without ever leaving half of one."""

import codecs
import os
import tempfile
from pathlib import Path

from omnikick.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
MEGABYTE = 1_000_000


def read_bytes(path: Path, limit_bytes: int) -> bytes:
    try:
        with open(path, "rb") as file:
            too_big = os.fstat(file.fileno()).st_size > limit_bytes
            data = b"" if too_big else file.read(limit_bytes + 1)  # a pipe has no size
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if too_big or len(data) > limit_bytes:
        raise InputError(
            f"{path}: larger than {limit_bytes / MEGABYTE:g} MB, the limit for this file"
        )
    return data


def decode(data: bytes) -> str:
    """Text with "\\n" line ends.

    What is not Unicode is read as Windows-1252. Every name and number in our formats is ASCII,
    so a wrong guess at the code page can garble only comments and notes.
    """
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    sample = data[:200]
    if encoding == "utf-8" and 3 * sample.count(0) > len(sample):
        encoding = "utf-16-le" if sample[1::2].count(0) > sample[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode("cp1252" if encoding == "utf-8" else encoding, errors="replace")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def read_text(path: Path, limit_bytes: int) -> str:
    data = read_bytes(path, limit_bytes)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(
            f"{path}: this is a spreadsheet or an archive; save it as plain text (CSV)"
        )
    return decode(data)


def write_text(path: Path, text: str) -> None:
    """Replace the file in one step, keeping its permissions and any link to it."""
    target = path.resolve()
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        if not target.exists():
            target.write_text(text, encoding="utf-8")
            return
        with tempfile.NamedTemporaryFile(
            "w", encoding="utf-8", dir=target.parent, delete=False
        ) as file:
            file.write(text)
        os.chmod(file.name, target.stat().st_mode)
        os.replace(file.name, target)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
