"""Notice blinks, jaw clenching and electrode pops, which are too small for the guard and still not EEG."""

from math import isfinite

import numpy as np

from bci_online.decoding.montage import MOTOR_PAIR, Montage
from bci_online.dsp.design import UPDATES_PER_S

BLINK, MUSCLE, POP = ARTIFACTS = ("blink", "muscle activity", "electrode pop")
FAST_BAND_HZ = (32.0, 46.0)  # above beta and below the mains

_EYE_SITES = (("Fp1", "Fpz", "Fp2"), ("AF7", "AF3", "AFz", "AF4", "AF8"), ("F3", "Fz", "F4"))
_BLINK_UV, _BLINK_RATIO = 45.0, 5.0
_LONGEST_BLINK_HOPS = 14
_BURST_RATIO = 12.0  # over a signal's usual power in the fast band
_WIDESPREAD_RATIO = 4.0
_LEAST_POWER = 1.0  # a hop's sum of uV²
_RISE = 1.01  # a hop, while a burst lasts: one that never ends becomes the usual level
_USUAL_HOPS = 8 * UPDATES_PER_S
_LISTEN_HOPS = 16


class BlinkWatch:
    """Watches the most frontal sites against C3 and C4. Without any, only a blink that is large at those."""

    def __init__(self, montage: Montage, hop: int) -> None:
        groups = [[montage.column(site) for site in sites] for sites in (*_EYE_SITES, MOTOR_PAIR)]
        *front, centre = ([column for column in group if column is not None] for group in groups)
        eyes = next(filter(None, front), [])
        self._columns = np.array(eyes + centre, dtype=np.intp)
        shares = [1 / len(eyes) for _ in eyes] + [-1 / len(centre) for _ in centre]
        self._weights = np.tile(shares, hop) / hop
        self._level_uv: float | None = None
        self._usual_uv = _BLINK_UV / _BLINK_RATIO
        self._n_hops = 0

    def step(self, hop: np.ndarray) -> bool:
        now_uv = float(np.vdot(hop.take(self._columns, axis=1), self._weights))
        if self._level_uv is None or not isfinite(now_uv):
            self._level_uv = now_uv if isfinite(now_uv) else None
            return False
        away_uv, limit_uv = abs(now_uv - self._level_uv), max(_BLINK_UV, _BLINK_RATIO * self._usual_uv)
        self._usual_uv += (min(away_uv, limit_uv) - self._usual_uv) / _USUAL_HOPS
        if away_uv <= limit_uv:
            self._level_uv += (now_uv - self._level_uv) / 8
            self._n_hops = 0
            return False
        self._n_hops += 1
        if self._n_hops > _LONGEST_BLINK_HOPS:  # the gaze or the electrode has moved for good
            self._level_uv, self._n_hops = now_uv, 0
        return True


class BurstWatch:
    """Watches the decoder's own signals. A burst in most of them is muscle; in a few, an electrode."""

    def __init__(self, n_signals: int) -> None:
        self._recent = [0.0] * n_signals
        self._usual = [0.0] * n_signals
        self._n_seen = 0

    def step(self, fast: np.ndarray) -> str | None:
        """Take (n_signals, n_taps) in the fast band. On so few numbers, plain floats are quicker than arrays."""
        recent, usual, burst = self._recent, self._usual, False
        self._n_seen += self._n_seen < _USUAL_HOPS
        share, listening = 1 / self._n_seen, self._n_seen <= _LISTEN_HOPS
        for index, power in enumerate(np.vecdot(fast, fast).real.tolist()):
            level = recent[index] = 0.6 * recent[index] + 0.4 * power
            if level <= _BURST_RATIO * (usual[index] + _LEAST_POWER) or listening:
                usual[index] += share * (level - usual[index])
            else:
                usual[index] = _RISE * (usual[index] + _LEAST_POWER) - _LEAST_POWER
                burst = True
        if not burst:
            return None
        ratios = [level / own for level, own in zip(recent, usual, strict=True) if own]
        bar = max(_WIDESPREAD_RATIO, max(ratios) / 30)
        return MUSCLE if sum(ratio > bar for ratio in ratios) > 0.7 * len(ratios) else POP
