"""What a signal's time stamps tell: its true rate, its gaps, and the sample at which something happened."""

from bisect import bisect_right
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from bci_online.storage.spool import Spool

_PIECE = 1 << 16
_AROUND = 512  # samples on either side, over which jitter is judged and averaged out
_CLOSE = 16
_LARGEST = 1e20


class Stamps:
    """The stamps of consecutive samples, in any one unit. Append them all, then call `finish`.

    Stamps may jitter, come in bursts or be rounded. So a late one is a gap only if the stamps after it
    stay later, against a steady clock, than all those before it.
    """

    def __init__(self) -> None:
        self.period = 0.0  # 0 if the stamps do not advance
        self.gaps: dict[int, int] = {}  # samples lost, by the sample that follows them
        self._spool = Spool(1)
        self._edges = [0]

    def append(self, times: np.ndarray) -> None:
        self._spool.append(np.clip(np.nan_to_num(times), -_LARGEST, _LARGEST))

    @property
    def span(self) -> tuple[float, float]:
        return self._at(0), self._at(self._spool.n_rows - 1)

    def finish(self) -> None:
        n_samples = self._spool.n_rows
        periods = [step(times) for _, times in self._pieces(0)]
        self.period = float(np.median(periods[:-1] or periods or [0.0]))
        if self.period > 1e-12:
            for first, times in self._pieces(_AROUND):
                self._find_gaps(first, times)
        else:
            self.period = 0.0
        self._edges = [0, *self.gaps, n_samples]
        if self.period and abs((fitted := self._fit_period()) / self.period - 1) < 0.1:
            self.period = fitted

    def place(self, times: np.ndarray) -> list[int]:
        """The sample nearest each time. One in a gap gets the next sample; one outside, a sample outside."""
        times = np.clip(np.nan_to_num(times, nan=-_LARGEST), -_LARGEST, _LARGEST)
        before, latest = np.zeros(len(times), int), -np.inf
        for _, piece in self._pieces(0):
            rising = np.maximum(np.maximum.accumulate(piece), latest)
            before += np.searchsorted(rising, times, "right")
            latest = rising[-1]
        return [self._refine(time, max(int(n) - 1, 0)) for time, n in zip(times, before, strict=True)]

    def _refine(self, time: float, near: int) -> int:
        stretch = bisect_right(self._edges, near)
        start, stop = self._edges[stretch - 1], self._edges[stretch]
        reach = min(_AROUND, near - start, stop - 1 - near)
        times = self._read(near - reach, near + reach + 1)
        lags = times - np.arange(-reach, reach + 1) * self.period
        if (
            reach > _CLOSE and np.diff(times).min() > self.period / 2
        ):  # no jitter to speak of, but maybe drift
            lags = lags[reach - _CLOSE : reach + _CLOSE + 1]
        sample = near + round((time - float(lags.mean())) / self.period)
        return min(sample, stop) if stop < self._spool.n_rows else sample

    def _fit_period(self) -> float:
        """The least-squares slope that all the stretches between gaps share."""
        rise = run = 0.0
        for start, stop in pairwise(self._edges):
            origin = self._at(start)
            for first in range(start, stop, _PIECE):
                times = self._read(first, min(first + _PIECE, stop))
                places = np.arange(len(times)) + first - (start + stop - 1) / 2
                rise += float(places @ (times - origin))
                run += float(places @ places)
        return rise / run if run else 0.0

    def _find_gaps(self, first: int, times: np.ndarray) -> None:
        lags = (times - times[0]) / self.period - np.arange(len(times))
        jumps = np.diff(lags)
        places = np.flatnonzero(jumps > 0.5) + 1
        if len(places):
            size = _AROUND + 1
            ahead = minimum_filter1d(lags, size, mode="nearest", origin=-(size // 2))
            behind = maximum_filter1d(lags, size, mode="nearest", origin=size // 2)
            # Next to either end, too few stamps are left to tell a small gap from jitter.
            at_end = np.minimum(places, len(times) - places) < _AROUND // 4
            jitter = np.ptp(np.percentile(jumps, [0.5, 99.5], method="nearest")) if jumps.min() < -0.5 else 0
            places = places[ahead[places] - behind[places - 1] > 0.5 + jitter * np.where(at_end, 2, 0.5)]
        places = np.union1d(places, np.flatnonzero(jumps < -_AROUND) + 1)  # a clock that starts again
        own = first + _AROUND if first else 0
        for at in places.tolist():
            if own <= first + at < own + _PIECE:
                self.gaps[first + at] = max(round(jumps[at - 1]), 0)

    def _pieces(self, margin: int) -> Iterator[tuple[int, np.ndarray]]:
        for start in range(0, self._spool.n_rows, _PIECE):
            first = max(start - margin, 0)
            yield first, self._read(first, start + _PIECE + margin)

    def _read(self, start: int, stop: int) -> np.ndarray:
        return self._spool.read(start, stop)[:, 0]

    def _at(self, sample: int) -> float:
        return float(self._read(sample, sample + 1)[0])


def step(times: np.ndarray) -> float:
    """The usual step from one stamp to the next, unmoved by gaps, bursts and rounding."""
    if len(times) < 2:
        return 0.0
    steps = np.diff(times)
    usual = float(np.quantile(steps, 0.5, method="lower"))
    regular = (steps > 0.4 * usual) & (steps < 1.6 * usual)
    if regular.mean() >= 0.9 and steps.min() > 0.4 * usual:
        return float(steps[regular].mean())
    lag = int(np.clip(len(times) // 8, 1, _AROUND))
    spans = times[lag:] - times[:-lag]
    low, high = np.quantile(spans, [0.25, 0.75], method="nearest")
    return float(spans[(spans >= low) & (spans <= high)].mean()) / lag


def fill(times: np.ndarray, last: float, period: float) -> np.ndarray:
    """`times`, with each NaN counted on from the stamp before it. `last` precedes them all."""
    times = np.r_[last, times]
    places = np.arange(len(times))
    known = np.maximum.accumulate(np.where(np.isfinite(times), places, 0))
    return (times[known] + (places - known) * period)[1:]
