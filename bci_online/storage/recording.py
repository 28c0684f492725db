"""A recording, whatever its format: microvolts, sites, and events placed on samples."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from bci_online.eeg.channels import name_channels
from bci_online.eeg.options import ReadOptions
from bci_online.eeg.signal import Event, SignalInfo
from bci_online.eeg.triggers import TriggerDecoder
from bci_online.eeg.units import channel_scales

_PIECE_VALUES = 1 << 20
_OPENING_S = 10

Reader = Callable[[int, int], np.ndarray]
"""Gives samples `start` to `stop` as float64 (n_samples, n_channels)."""


@dataclass(frozen=True)
class SessionLog:
    """What a session of ours stores beside its samples. docs/recordings.md describes both parts."""

    header: Mapping[str, Any]
    journal: Sequence[tuple[int, Event]]  # each event, after the sample count at which it took effect


@dataclass(frozen=True)
class Recording:
    """Samples stay on disk until they are read, in microvolts. `events` are in order of sample."""

    path: Path
    info: SignalInfo
    n_samples: int
    read: Reader
    events: Sequence[Event] = ()
    warnings: Sequence[str] = ()
    log: SessionLog | None = None

    @property
    def markers(self) -> list[Event]:
        return [event for event in self.events if event.kind == "marker"]

    def pieces(self) -> Iterator[np.ndarray]:
        """All samples, a few megabytes at a time."""
        return _pieces(self.read, self.n_samples, len(self.info.channels))


@dataclass(frozen=True)
class Contents:
    """What a format's reader finds in a file, in the file's own labels and units."""

    labels: Sequence[str]
    units: Sequence[str]
    rate_hz: float
    n_samples: int
    read: Reader
    events: Sequence[Event] = ()
    warnings: Sequence[str] = ()
    types: Sequence[str] | None = None


def tidy(path: Path, contents: Contents, options: ReadOptions) -> Recording:
    """Name the channels, scale them to microvolts and decode the trigger channels."""
    channels = name_channels(contents.labels, options.naming, contents.types)
    rate_hz = options.rate_hz or contents.rate_hz
    n_opening = min(contents.n_samples, round(_OPENING_S * rate_hz), max(_PIECE_VALUES // len(channels), 1))
    opening = contents.read(0, n_opening)
    scales, warnings = channel_scales(channels, contents.units, opening, options.unit)
    events = list(contents.events)
    if any(channel.kind in ("status", "trigger") for channel in channels):
        triggers = TriggerDecoder(channels, opening, options.trigger_mask)
        first = 0
        for piece in _pieces(contents.read, contents.n_samples, len(channels)):
            events += triggers.push(piece, first)
            first += len(piece)
    return Recording(
        path,
        SignalInfo(path.name, rate_hz, channels, "float64"),
        contents.n_samples,
        lambda start, stop: contents.read(start, stop) * scales,
        sorted(events, key=lambda event: event.sample),
        [*contents.warnings, *warnings],
    )


def _pieces(read: Reader, n_samples: int, n_channels: int) -> Iterator[np.ndarray]:
    size = max(_PIECE_VALUES // n_channels, 1)
    for start in range(0, n_samples, size):
        yield read(start, min(start + size, n_samples))
