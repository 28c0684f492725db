"""BrainVision, EEGLAB and FIF, which MNE reads."""

import html
import re
import struct
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import mne
import numpy as np
from scipy.io import loadmat

from bci_online.eeg.options import ReadOptions
from bci_online.eeg.signal import Event
from bci_online.errors import InputError
from bci_online.storage import limits
from bci_online.storage.recording import Contents, Recording, tidy

_TYPES = {"eeg": "", "eog": "exg", "ecg": "exg", "emg": "exg", "bio": "exg", "stim": "trigger"}
_UNITS = {1.0: "V", 1e-3: "mV", 1e-6: "uV", 1e-9: "nV"}


def read(path: Path, options: ReadOptions) -> Recording:
    suffix = path.suffix.lower()
    with _refusing(path), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        raw = {".vhdr": _brainvision, ".set": _eeglab, ".fif": _fif}[suffix](path)
        types = [_TYPES.get(kind, "misc") for kind in raw.get_channel_types()]
    limits.check_signal(path, len(raw.ch_names), raw.info["sfreq"])
    # MNE gives volts. They are turned back into the file's own unit, which is what --unit corrects.
    own = {".set": 1e-6, ".fif": 1.0}
    volts = [own.get(suffix, channel["range"]) for channel in raw.info["chs"]]
    volts = [v if v in _UNITS and kind in ("", "exg") else 1.0 for v, kind in zip(volts, types, strict=True)]

    def samples(start: int, stop: int) -> np.ndarray:
        with _refusing(path), np.errstate(all="ignore"):
            return np.divide(raw.get_data(start=start, stop=stop, verbose="error").T, volts, order="C")

    n_samples, rate_hz = int(raw.n_times), float(raw.info["sfreq"])
    last = (
        samples(n_samples - 1, n_samples) if n_samples else np.zeros((1, len(types)))
    )  # is all of it there?
    notes = raw.annotations
    events = [
        Event(
            round((onset_s - raw.first_time) * rate_hz), _unescaped(text), data={"duration_s": s} if s else {}
        )
        for onset_s, s, text in zip(
            notes.onset.tolist(), notes.duration.tolist(), notes.description, strict=True
        )
        if abs(onset_s) < 1e12
    ]
    bad = ", ".join(raw.info["bads"])
    # Microvolts are often put into a FIF as if they were volts, and no scalp carries a volt.
    holds_microvolts = suffix == ".fif" and bool(np.any(np.abs(last[0, [not kind for kind in types]]) > 1))
    contents = Contents(
        [_unescaped(name) for name in raw.ch_names],
        [_UNITS[factor] for factor in volts],
        rate_hz,
        n_samples,
        samples,
        events,
        [f'"{path.name}" marks {bad} as bad. To leave channels out, use --channels.'] if bad else [],
        types,
        calibrated=not holds_microvolts,
    )
    return tidy(path, contents, options)


def _unescaped(text: str) -> str:
    """FIF holds Latin-1, so MNE writes other characters as numbers, and leaves them so."""
    return re.sub(r"&#\d{3,7};", lambda number: html.unescape(number[0]), str(text))


@contextmanager
def _refusing(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except FileNotFoundError as error:
        raise InputError(
            f'"{path.name}" needs a file that is missing ({error.filename or error}). '
            "Keep a recording's files together, under the names that they were given."
        ) from None
    except Exception as error:  # MNE raises whatever its parser meets
        cause = " ".join(str(error).split()).rstrip(".") or type(error).__name__
        raise InputError(
            f'"{path.name}" cannot be read ({cause:.200}). It may be damaged, cut short or split into '
            "epochs: use a whole copy of the continuous recording."
        ) from None


def _brainvision(path: Path) -> mne.io.BaseRaw:
    limits.check(path, "bytes in a header", path.stat().st_size, limits.HEADER_BYTES)
    for claimed in re.findall(rb"(?i)NumberOfChannels\s*[=:]\s*\+?(\d{1,99})", path.read_bytes()):
        limits.check(path, "channels", int(claimed), limits.CHANNELS)
    return mne.io.read_raw_brainvision(path, verbose="error")


def _eeglab(path: Path) -> mne.io.BaseRaw:
    with path.open("rb") as file, suppress(NotImplementedError):  # SciPy does not read MATLAB 7.3
        head = loadmat(file, variable_names=["EEG", "nbchan"], simplify_cells=True)
        limits.check(path, "channels", head.pop("EEG", head).get("nbchan", 0), limits.CHANNELS)
    raw = mne.io.read_raw_eeglab(path, verbose="error")
    if Path(raw.filenames[0]).suffix.lower() == ".set":  # samples inside a MAT file cannot be read in part
        raw.load_data(verbose="error")
    return raw


def _fif(path: Path) -> mne.io.BaseRaw:
    """Follows the chain of tags first: MNE would go round a loop for ever, and allocate any size claimed."""
    size, place, seen = path.stat().st_size, 0, set()
    with path.open("rb") as file:
        while 0 <= place <= size - 16:
            file.seek(place)
            _, _, length, following = struct.unpack(">4i", file.read(16))
            if following in seen or not 0 <= length <= limits.BLOCK_BYTES:
                raise limits.damaged(path, f"the tag at byte {place} claims what the file does not hold")
            if following:
                seen.add(following)
            place = following or place + 16 + length
    return mne.io.read_raw_fif(path, allow_maxshield="yes", verbose="error")
