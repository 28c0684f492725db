"""XDF files."""

from pathlib import Path

from bci_online.eeg.options import ReadOptions
from bci_online.errors import InputError
from bci_online.storage.recording import Recording
from bci_online.storage.xdf import session
from bci_online.storage.xdf.reader import XdfFile


def read(path: Path, options: ReadOptions) -> Recording:
    file = XdfFile(path)
    if not session.is_ours(file):
        raise InputError(f'"{path.name}" was written by another program. Convert it to EDF or BDF.')
    return session.read(file, options)
