"""Bring a stream's time stamps onto the recorder's clock, across resets of the sender's."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

_RESET_S = 1.0
_FAR_S = 30.0  # offsets are measured every few seconds


class Clock:
    """Made from a stream's clock offsets (time, offset, time...). Give it the stamps in their order."""

    def __init__(self, measurements: Sequence[float]) -> None:
        pairs = np.array(measurements).reshape(-1, 2)
        pairs = pairs[(np.abs(pairs) < 1e15).all(axis=1)]
        if not len(pairs):
            pairs = np.zeros((1, 2))
        # A running median drops a measurement that the network delayed, and keeps a step.
        pairs[:, 1] = np.median(sliding_window_view(np.pad(pairs[:, 1], 1, "edge"), 3), axis=1)
        self._eras = np.split(pairs, np.flatnonzero(np.abs(np.diff(pairs[:, 1])) > _RESET_S) + 1)
        self._era = 0
        self._last = -np.inf

    def convert(self, times_s: np.ndarray) -> np.ndarray:
        parts = [times_s[:0]]
        while len(times_s):
            count = self._count_in_era(times_s)
            era = self._eras[self._era]
            parts.append(times_s[:count] + np.interp(times_s[:count], era[:, 0], era[:, 1]))
            if count < len(times_s):
                self._era, self._last = self._era + 1, -np.inf
            else:
                self._last = times_s[-1]
            times_s = times_s[count:]
        return np.concatenate(parts)

    def _count_in_era(self, times_s: np.ndarray) -> int:
        if self._era + 1 == len(self._eras):
            return len(times_s)
        now, then = (era[:, 0] for era in self._eras[self._era : self._era + 2])
        away, to_next = (np.abs(times_s - np.clip(times_s, era.min(), era.max())) for era in (now, then))
        later = to_next < away
        if then[0] < now[-1]:  # the clock went back, so both eras may hold the same readings
            later = (later & (away > _FAR_S)) | (np.diff(times_s, prepend=self._last) < -_RESET_S)
        return int(later.argmax()) if later.any() else len(times_s)
