"""From a decoder's score to the control signal, with bias and gain that follow the session. No labels."""

from math import sqrt
from typing import Any

from bci_online.decoding.profile import Profile

BIAS_S = 30.0
_RESIDUAL_BIAS_S = 300.0  # after recentring; a second quick stage would cancel the subject's own effort
_GAIN_S = 60.0
_TRUST_S = 10.0  # the calibration's baseline counts as so much of today's signal
_GAIN_RANGE = (0.25, 2.0)  # of the calibrated gain
_CLIP = 3.5  # standard deviations


class RunningMean:
    """A plain mean at first, then an exponential one. `start` counts as `trust_s` of values."""

    def __init__(self, hop_s: float, span_s: float, start: Any = 0.0, trust_s: float = 0.0) -> None:
        self.value = start
        self._count, self._most = trust_s / hop_s, span_s / hop_s

    def push(self, value: Any) -> Any:
        if self._count < self._most:
            self._count += 1
        self.value = self.value + (value - self.value) / self._count
        return self.value


class Adapter:
    """What calibration measured is held still unless the profile adapts. What it did not is always learnt."""

    def __init__(self, profile: Profile, hop_s: float, recentred: bool) -> None:
        adapt, offset, spread = profile.processing.adapt, profile.offset, profile.spread
        span_s, trust_s = (_RESIDUAL_BIAS_S,) * 2 if recentred else (BIAS_S, _TRUST_S)
        baseline = (offset or 0.0) if profile.baseline is None else profile.baseline
        self._mean = RunningMean(hop_s, span_s, baseline, 0.0 if offset is None else trust_s)
        self._variance = RunningMean(hop_s, _GAIN_S, (spread or 0.0) ** 2, _GAIN_S / 2 if spread else 0.0)
        # The running mean takes in the pauses, when the score need not lie midway between the classes.
        self._task_shift = (offset or 0.0) - baseline
        self._follows = adapt or offset is None
        self._normalises = spread is None and (offset is None or recentred)
        self._gain, self._spread = profile.gain, spread

    def control(self, score: float) -> float:
        centred = score - (self._mean.push(score) if self._follows else self._mean.value)
        value = centred - self._task_shift
        if self._normalises:
            limit, value = _CLIP, value / sqrt(self._variance.push(centred * centred) + 1e-24)
        elif self._spread is None:
            return self._gain * value
        else:
            limit = _CLIP * self._spread
            if self._follows:
                ratio = self._spread / sqrt(
                    self._variance.push(min(centred * centred, 4 * limit * limit)) + 1e-24
                )
                value *= min(max(ratio, _GAIN_RANGE[0]), _GAIN_RANGE[1])
        return self._gain * min(max(value, -limit), limit)
