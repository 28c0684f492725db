"""A majority vote on task-less-rest PLV (Loboda, Margineanu, Rotariu and Lazar 2014)."""

from collections.abc import Sequence

import numpy as np
from scipy import signal

from bci_online.dsp.design import Band
from bci_online.eeg.groups import VOTE_PAIRS
from bci_online.studies.phase import plv

BANDS_HZ = {"mu": (8.0, 12.0), "beta": (12.0, 30.0)}
MAJORITY = 5
_HALF_FILTER_S = 25 / 160  # 51 taps at the paper's rate


def vote_plv(segments_uv: np.ndarray, sites: Sequence[str], band_hz: Band, rate_hz: float) -> np.ndarray:
    """(n_segments, 18) PLVs of `VOTE_PAIRS`. Each segment is detrended and filtered on its own."""
    if not len(segments_uv):
        return np.empty((0, len(VOTE_PAIRS)))
    taps = signal.firwin(2 * round(_HALF_FILTER_S * rate_hz) + 1, band_hz, pass_zero=False, fs=rate_hz)
    padding = min(3 * len(taps), segments_uv.shape[1] - 1)
    filtered = signal.filtfilt(taps, 1, signal.detrend(segments_uv, axis=1), axis=1, padlen=padding)
    return plv(signal.hilbert(filtered, axis=1), sites, VOTE_PAIRS)


def count_votes(task_plv: np.ndarray, rest_plv: np.ndarray) -> np.ndarray:
    """Votes for the left hand, 0 to 9: the pairs whose PLV rose more over the right hemisphere."""
    left, right = np.split(task_plv - rest_plv, 2, axis=-1)
    return np.sum(left < right, axis=-1)


def decide(task_plv: np.ndarray, rest_plv: np.ndarray) -> np.ndarray:
    """0 for the left hand and 1 for the right. The paper passes the means of one side's trials in a run."""
    return (count_votes(task_plv, rest_plv) < MAJORITY).astype(int)
