"""EDF and BDF, through MNE."""

import warnings
from pathlib import Path

import mne
import numpy as np

from bci_online.eeg.options import ReadOptions
from bci_online.eeg.signal import Event
from bci_online.errors import InputError
from bci_online.storage.recording import Contents, Recording, tidy


def read(path: Path, options: ReadOptions) -> Recording:
    opener = mne.io.read_raw_bdf if path.suffix.lower() == ".bdf" else mne.io.read_raw_edf
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            raw = opener(path, stim_channel=None, verbose="warning")
        except Exception as error:  # MNE raises whatever its parser meets
            raise InputError(f'"{path.name}" is damaged ({error}). Use another copy of it.') from None
    rate_hz = raw.info["sfreq"]
    factors = np.array([1.0 if name == "Status" else 1e6 for name in raw.ch_names])
    contents = Contents(
        raw.ch_names,
        ["uV"] * len(factors),
        rate_hz,
        int(raw.n_times),
        lambda start, stop: raw.get_data(start=start, stop=stop).T * factors,
        [Event(round(note["onset"] * rate_hz), str(note["description"])) for note in raw.annotations],
        [str(warning.message) for warning in caught],
    )
    return tidy(path, contents, options)
