"""Tell 50 Hz mains from 60 Hz."""

import numpy as np

MAINS_HZ = (50, 60)
_LISTEN_S = 2.0
_CLEAR_RATIO = 4.0


class MainsDetector:
    """Listens to the first two seconds. `mains_hz` stays None if neither frequency stands out."""

    def __init__(self, rate_hz: float) -> None:
        self.done = False
        self.mains_hz: int | None = None
        self._rate_hz = rate_hz
        self._heard: list[np.ndarray] = []

    def push(self, samples: np.ndarray) -> None:
        """Take the next hop, (hop, n_signals)."""
        self._heard.append(samples.copy())
        if len(self._heard) * len(samples) < _LISTEN_S * self._rate_hz:
            return
        heard = np.concatenate(self._heard)
        tapered = (heard - heard.mean(axis=0)) * np.hanning(len(heard))[:, None]
        power = (np.abs(np.fft.rfft(tapered, axis=0)) ** 2).sum(axis=1)
        frequencies_hz = np.fft.rfftfreq(len(heard), 1 / self._rate_hz)
        peaks = [power[np.abs(frequencies_hz - hz) <= 0.75].mean() for hz in MAINS_HZ]
        floor = np.median(power[np.abs(frequencies_hz - 55) <= 8])
        if max(peaks) > _CLEAR_RATIO * max(min(peaks), floor):
            self.mains_hz = MAINS_HZ[int(np.argmax(peaks))]
        self.done = True
        self._heard = []

    def reset(self) -> None:
        """Start listening again, after a break in the signal."""
        self._heard = []
