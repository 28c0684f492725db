"""The MAT layout of BCI Competition III, data set IVa, from the Berlin BCI group."""

from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat

from bci_online.eeg.options import ReadOptions
from bci_online.eeg.signal import Event
from bci_online.errors import InputError
from bci_online.storage.recording import Contents, Recording, tidy

_STEP_UV = 0.1
_CUE_S = 3.5
_PREFIX = "data_set_IVa_"


def read(path: Path, options: ReadOptions) -> Recording:
    """Cues are named by class. Those of the test trials come from `true_labels_*.mat` in the same folder."""
    variables = _load(path)
    try:
        samples, marks, about = variables["cnt"], variables["mrk"], variables["nfo"]
        labels, rate_hz = [str(label) for label in about["clab"]], float(about["fs"])
        names = [str(name) for name in marks.get("className", about.get("classes", ["right", "foot"]))]
        starts = np.atleast_1d(marks["pos"]).astype(int) - 1  # MATLAB counts from 1
        codes = np.atleast_1d(marks["y"]).astype(float)
        if samples.shape[1:] != (len(labels),) or starts.shape != codes.shape or not 0 < rate_hz < np.inf:
            raise ValueError("their sizes disagree")
        if samples.dtype.kind not in "if" or not set(codes[~np.isnan(codes)]) <= set(
            range(1, len(names) + 1)
        ):
            raise ValueError("they hold other values")
    except (KeyError, IndexError, TypeError, ValueError, AttributeError) as error:
        raise InputError(
            f'"{path.name}" lacks the variables cnt, mrk and nfo as BCI Competition III IVa has them ({error}). '
            "Give a file such as data_set_IVa_aa.mat, or convert this one to EDF."
        ) from None
    truth = path.with_name(f"true_labels_{path.stem.removeprefix(_PREFIX)}.mat")
    if np.isnan(codes).any() and truth.is_file():
        codes = _true_codes(truth, codes, len(names))
    warnings = []
    if hidden := np.isnan(codes).sum():
        warnings.append(f"{hidden} of {len(codes)} cues have no class. Put {truth.name} in the same folder.")
    events = []
    for start, code in zip(starts.tolist(), codes, strict=True):
        events.append(Event(start, "unknown" if np.isnan(code) else names[int(code) - 1]))
        events.append(Event(start + round(_CUE_S * rate_hz), "rest"))
    contents = Contents(
        labels,
        ["uV"] * len(labels),
        rate_hz,
        len(samples),
        lambda start, stop: samples[start:stop].astype(float) * _STEP_UV,
        events,
        warnings,
    )
    return tidy(path, contents, options)


def _load(path: Path) -> dict[str, Any]:
    with path.open("rb") as file:
        try:
            return loadmat(file, simplify_cells=True)
        except Exception as error:  # SciPy raises whatever its parser meets
            raise InputError(
                f'"{path.name}" is not a readable MAT file ({error}). Use another copy, or save it with -v7.'
            ) from None


def _true_codes(path: Path, known: np.ndarray, n_classes: int) -> np.ndarray:
    codes = np.atleast_1d(_load(path).get("true_y", ()))
    fits = codes.shape == known.shape and np.isin(codes, range(1, n_classes + 1)).all()
    if not fits or not np.all((codes == known) | np.isnan(known)):
        raise InputError(f'"{path.name}" does not hold the labels of this recording. Replace or remove it.')
    return codes.astype(float)
