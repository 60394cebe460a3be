"""The official MicroPython image for the Pico: where it is kept, and how it is checked."""

import hashlib
import os
import urllib.request
from pathlib import Path

import platformdirs

from omnikick.errors import DeviceError
from omnikick.files.text import MEGABYTE, read_bytes

NAME = "RPI_PICO-20251209-v1.27.0.uf2"
URL = f"https://micropython.org/resources/firmware/{NAME}"
SHA256 = "7942ec963839ecd827887393020e73e6355647a79bc8737bbed7a1ed77145ce9"
VARIABLE = "OMNIKICK_PICO_IMAGE"
_LIMIT_BYTES = 8 * MEGABYTE


def image_path() -> Path:
    """Where the image is looked for. It may not be there."""
    return Path(os.environ.get(VARIABLE) or platformdirs.user_cache_path("omnikick", False) / NAME)


def _check(data: bytes, origin: object) -> None:
    if (digest := hashlib.sha256(data).hexdigest()) != SHA256:
        raise DeviceError(
            f"{origin} is not {NAME}: its SHA-256 is {digest}, not {SHA256}."
            " `omnikick image` downloads the right one."
        )


def find_image() -> Path:
    path = image_path()
    if not path.is_file():
        raise DeviceError(f"the Pico image is not at {path}; `omnikick image` downloads it")
    _check(read_bytes(path, _LIMIT_BYTES), path)
    return path


def install_image(source: Path | None = None) -> Path:
    """Download the image, or copy it from `source`. Nothing is kept unless its hash is right."""
    if source is not None:
        data = read_bytes(source, _LIMIT_BYTES)
    else:
        try:
            with urllib.request.urlopen(URL, timeout=30) as response:
                data = response.read(_LIMIT_BYTES)
        except OSError as error:
            raise DeviceError(
                f"could not download {URL}: {error}. Fetch it some other way, then run"
                " `omnikick image --from FILE`."
            ) from None
    _check(data, source or URL)
    path = image_path()
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(".part")
    partial.write_bytes(data)
    partial.replace(path)
    return path
