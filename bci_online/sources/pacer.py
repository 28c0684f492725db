"""Deal out a recording or a simulation at a chosen pace."""

import threading
import time
from math import inf

import numpy as np

from bci_online.dsp.design import hop_samples

_MAX_BLOCK_S = 0.25


class Pacer:
    """`speed` is a factor over real time, or infinity. Its methods may be called from any thread."""

    def __init__(self, rate_hz: float, speed: float = 1.0) -> None:
        self.speed, self.paused = speed, False
        self.position = 0  # samples dealt out
        self._rate_hz = rate_hz
        self._hop = max(hop_samples(rate_hz), 1)
        self._changed = threading.Condition()
        self._anchor: tuple[float, int] | None = None
        self._rush_to = 0
        self._origin_s: float | None = None

    def set_speed(self, speed: float) -> None:
        with self._changed:
            self.speed = speed
            self._restart()

    def set_paused(self, paused: bool) -> None:
        with self._changed:
            self.paused = paused
            self._restart()

    def rush_to(self, sample: int) -> None:
        """Go at full speed up to `sample`, even when paused."""
        with self._changed:
            self._rush_to = sample
            self._restart()

    def take(self, timeout_s: float) -> int:
        """Wait for the next samples to fall due, and return how many did: whole hops, or none."""
        most = max(int(_MAX_BLOCK_S * self._rate_hz) // self._hop, 1)
        with self._changed:
            if self.position < self._rush_to:
                return min(most, -((self.position - self._rush_to) // self._hop)) * self._hop
            if not self.paused and self.speed == inf:
                return most * self._hop
            if self._due_hops() < 1:
                hop_s = self._hop / self._rate_hz / self.speed
                self._changed.wait(
                    timeout_s if self.paused else min(timeout_s, (1 - self._due_hops()) * hop_s)
                )
            return min(int(self._due_hops()), most) * self._hop

    def stamp(self, n_samples: int) -> np.ndarray:
        """Count samples as dealt out, and give their times: the signal's own, whatever the pace."""
        if self._origin_s is None:
            self._origin_s = time.perf_counter() - (n_samples - 1) / self._rate_hz
        self.position += n_samples
        return self._origin_s + np.arange(self.position - n_samples, self.position) / self._rate_hz

    def _due_hops(self) -> float:
        if self.paused or self.speed == inf:
            return 0.0
        self._anchor = self._anchor or (time.perf_counter(), self.position)
        start_s, start = self._anchor
        due = start + (time.perf_counter() - start_s) * self._rate_hz * self.speed
        return max(due - self.position, 0) / self._hop

    def _restart(self) -> None:
        self._anchor = None
        self._changed.notify_all()
