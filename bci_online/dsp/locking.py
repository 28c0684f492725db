"""Streaming phase locking of chosen pairs of signals."""

from collections.abc import Sequence

import numpy as np

from bci_online.dsp.design import TAPS_PER_HOP
from bci_online.dsp.window import SlidingSum


def phasors(analytic: np.ndarray) -> np.ndarray:
    """Of length one; zero for a flat signal."""
    return analytic / (np.abs(analytic) + 1e-12)


class SlidingPlv:
    """Takes hops of complex (n_signals, n_bands, n_taps). Gives (n_pairs, n_bands) over the last `n_hops`."""

    def __init__(self, pairs: Sequence[tuple[int, int]], n_bands: int, n_hops: int) -> None:
        self._first, self._second = np.array(pairs).T
        self._window = SlidingSum(n_hops, (len(pairs), n_bands), complex)
        self._n_taps = n_hops * TAPS_PER_HOP

    def step(self, analytic: np.ndarray) -> np.ndarray:
        unit = phasors(analytic)
        return np.abs(self._window.push(np.vecdot(unit[self._second], unit[self._first]))) / self._n_taps
