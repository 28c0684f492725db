"""The one way in for every command that reads a recording."""

from importlib import import_module
from pathlib import Path

from bci_online.eeg.options import ReadOptions
from bci_online.errors import InputError, listing
from bci_online.storage.recording import Recording

# Each module has `read(path, options) -> Recording`, and is imported when its format is met.
_READERS = {".edf": "edf", ".bdf": "edf", ".xdf": "xdf"}


def open_recording(path: str | Path, options: ReadOptions | None = None) -> Recording:
    path = Path(path)
    if not path.is_file():
        raise InputError(f'There is no file "{path}". Check its name and folder.')
    if path.suffix.lower() not in _READERS:
        raise InputError(f'"{path.name}" is not of a known format. Use one of {listing(_READERS)}.')
    reader = import_module(f"bci_online.storage.formats.{_READERS[path.suffix.lower()]}")
    try:
        return reader.read(path, options or ReadOptions())
    except OSError as error:
        raise InputError(
            f'"{path}" cannot be read: {error.strerror}. Check the disk and your rights.'
        ) from None
