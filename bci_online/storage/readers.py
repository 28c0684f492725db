"""The one way in for every command that reads a recording."""

import glob
import os
import re
from collections.abc import Iterable
from importlib import import_module
from pathlib import Path

from bci_online.eeg.options import ReadOptions
from bci_online.errors import InputError, listing
from bci_online.storage.recording import Recording

# Each module has `read(path, options) -> Recording`, and is imported when its format is met.
_READERS = {".edf": "edf", ".bdf": "edf", ".xdf": "xdf"}


def open_recording(path: str | Path, options: ReadOptions | None = None) -> Recording:
    path = Path(path)
    try:
        if not path.is_file():
            raise InputError(f'There is no file "{path}". Check its name and folder.')
        if path.suffix.lower() not in _READERS:
            raise InputError(f'"{path.name}" is not of a known format. Use one of {listing(_READERS)}.')
        reader = import_module(f"bci_online.storage.formats.{_READERS[path.suffix.lower()]}")
        return reader.read(path, options or ReadOptions())
    except OSError as error:
        raise InputError(
            f'"{path}" cannot be read: {error.strerror}. Check the disk and your rights.'
        ) from None


def expand_paths(names: Iterable[str | Path]) -> list[Path]:
    """The files that arguments name, each once. Wildcards are expanded here, as Windows shells do not."""
    paths: dict[str, Path] = {}
    for name in map(str, names):
        literal = os.path.lexists(name) or not re.search(r"[*?[]", name)
        for path in [Path(name)] if literal else _matches(name):
            paths.setdefault(os.path.normcase(os.path.realpath(path)), path)
    return list(paths.values())


def _matches(pattern: str) -> list[Path]:
    # Brackets are more often part of a folder's name than a set of characters.
    for attempt in (pattern.replace("[", "[[]"), pattern):
        names = glob.glob(os.path.expanduser(attempt), recursive=True)  # noqa: PTH111, PTH207
        if paths := [Path(name) for name in sorted(names, key=_natural)]:
            return [path for path in paths if path.suffix.lower() in _READERS] or paths
    raise InputError(f'No file matches "{pattern}". Check the pattern and the folder.')


def _natural(name: str) -> list[str]:
    """A sort key that puts run2 before run10."""
    return [part.zfill(20) if part.isdecimal() else part for part in re.split(r"(\d+)", name)]
