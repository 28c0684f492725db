"""Place another program's LSL markers on a source's samples, whether they come early or late."""

import time
from collections import deque

import numpy as np

from bci_online.eeg.signal import END_MARKER, Block, Event, warning
from bci_online.errors import InputError
from bci_online.liblsl import LostError, pylsl
from bci_online.sources.base import Source
from bci_online.sources.lsl.inlet import Inlet

_HISTORY_S = 30.0
_NEAR_S = 0.1
_MAX_LETTERS = 10_000
_OTHER_CLOCK = (
    "Some markers were left out: their time stamps fall on no sample. Unless the signal had a gap there, "
    "have their sender stamp them with LSL's local_clock()."
)


class MarkerStream:
    """Gives (time, name) pairs, and finds its sender again after a restart."""

    def __init__(self, stream: pylsl.StreamInfo) -> None:
        self._stream = stream
        self._inlet: Inlet | None = Inlet(stream)
        self._labels = self._inlet.described("label")
        self._resolver: pylsl.ContinuousResolver | None = None
        self._next_try_s = 0.0

    def pull(self) -> list[tuple[float, str]]:
        if self._inlet is None:
            self._reconnect()
            return []
        try:
            values, times_s = self._inlet.pull(0.0)
        except LostError:
            self.close()
            return []
        return [(float(times_s[i]), name) for i in range(len(times_s)) for name in self._names(values[i])]

    def close(self) -> None:
        if self._inlet:
            self._inlet.close()
        self._inlet = None

    def _names(self, row: np.ndarray) -> list[str]:
        if isinstance(row[0], bytes | str):
            text = row[0].decode(errors="replace") if isinstance(row[0], bytes) else row[0]
            return [text.strip()[:_MAX_LETTERS]] if text.strip() else []
        if self._stream.type() == "annotations":  # MNE-LSL: a channel for each name, not zero when it occurs
            return [label for label, value in zip(self._labels, row, strict=True) if value]
        return [f"{row[0]:.15g}"] if row[0] or not self._stream.nominal_srate() else []

    def _reconnect(self) -> None:
        if time.perf_counter() < self._next_try_s:
            return
        self._next_try_s = time.perf_counter() + 0.2
        self._resolver = self._resolver or pylsl.ContinuousResolver(forget_after=1.5)
        found = [stream for stream in self._resolver.results() if stream.name() == self._stream.name()]
        if len(found) == 1:
            try:
                self._inlet, self._resolver = Inlet(found[0]), None
            except InputError:
                return
            self._labels = self._inlet.described("label")


class WithMarkers(Source):
    """Ends where a served recording says that it does."""

    def __init__(self, source: Source, markers: MarkerStream) -> None:
        self.info, self.pacer, self.simulated = source.info, source.pacer, source.simulated
        self._source, self._markers = source, markers
        self._waiting: list[tuple[float, str]] = []
        self._history: deque[tuple[int, np.ndarray]] = deque()  # blocks: first sample, times
        self._n_samples = 0
        self._ended = self._warned = False

    def read(self, timeout_s: float) -> Block | None:
        if self._ended:
            raise EOFError
        block = self._source.read(timeout_s)
        self._waiting += self._markers.pull()
        if block and len(block.times_s):
            self._history.append((self._n_samples, block.times_s))
            self._n_samples += len(block.times_s)
        events = self._place() if self._waiting and self._history else []
        while (
            len(self._history) > 1 and self._history[1][0] < self._n_samples - _HISTORY_S * self.info.rate_hz
        ):
            self._history.popleft()
        if not events:
            return block
        block = block or Block(np.empty((0, len(self.info.channels))), np.empty(0))
        return Block(block.samples_uv, block.times_s, [*block.events, *events])

    def hear(self, event: Event) -> None:
        self._source.hear(event)

    def close(self) -> None:
        self._markers.close()
        self._source.close()

    def _place(self) -> list[Event]:
        latest_s = self._history[-1][1][-1] + 0.5 / self.info.rate_hz
        early = [marker for marker in self._waiting if latest_s < marker[0] < latest_s + 3600]
        due = [marker for marker in self._waiting if not latest_s < marker[0] < latest_s + 3600]
        self._waiting = early
        if not due:
            return []
        first, times_s = self._history[0][0], np.concatenate([times_s for _, times_s in self._history])
        events = []
        for time_s, name in due:
            nearest = int(np.abs(times_s - time_s).argmin())
            if name == END_MARKER:
                self._ended = True
            elif abs(times_s[nearest] - time_s) <= _NEAR_S:
                events.append(Event(first + nearest, name))
            elif not self._warned and not (first == 0 and 0 < times_s[0] - time_s < _HISTORY_S):
                self._warned = True
                events.append(warning(self._n_samples - 1, _OTHER_CLOCK))
        return events
