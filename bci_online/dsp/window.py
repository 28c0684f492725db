"""A sliding window as the sum of its hops."""

import numpy as np


class SlidingSum:
    """The sum of the last `n_hops` arrays, at a cost that does not grow with the window."""

    def __init__(self, n_hops: int, shape: tuple[int, ...], dtype: type = float) -> None:
        self._hops: np.ndarray = np.zeros((n_hops, *shape), dtype)
        self._total: np.ndarray = np.zeros(shape, dtype)
        self._slots = list(self._hops)
        self._next = 0

    def push(self, value: np.ndarray) -> np.ndarray:
        """Add a hop. The result is only valid until the next call."""
        slot = self._slots[self._next]
        self._total -= slot
        self._total += value
        slot[...] = value
        self._next += 1
        if self._next == len(self._slots):
            # Summing afresh once a window keeps the rounding error of a huge artifact from lingering.
            self._next = 0
            self._hops.sum(axis=0, out=self._total)
        return self._total

    def reset(self) -> None:
        self._hops[:] = 0
        self._total[:] = 0
        self._next = 0
