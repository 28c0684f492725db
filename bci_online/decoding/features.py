"""Power of the two bipolar leads and phase-locking of three pairs (Wang et al. 2006, 2007)."""

import numpy as np

from bci_online.decoding.montage import MOTOR_PAIR, Montage
from bci_online.dsp.design import TAPS_PER_HOP
from bci_online.dsp.window import SlidingSum

BANDS = ("mu", "beta")
MEASURES = ("power C3", "power C4", "plv C3-FCz", "plv C4-FCz", "plv C3-C4")
FEATURES = tuple(f"{band} {measure}" for measure in MEASURES for band in BANDS)
_FIRST, _SECOND = np.array([0, 1, 2, 3, 2]), np.array([0, 1, 4, 4, 3])
_TINY = 1e-12


def derive(montage: Montage, reference: str, plv_reference: str | None) -> np.ndarray:
    """The two leads, then C3, C4 and FCz for their phases. Without `plv_reference`, those are left empty."""
    c3, c4 = (montage.measured(site) for site in MOTOR_PAIR)
    common = montage.reference(reference)
    if plv_reference is None:
        return np.array([c3 - common, c4 - common, 0 * c3, 0 * c3, 0 * c3])
    base = montage.estimated("POz") if plv_reference == "POz" and montage.has("POz") else 0
    return np.array([c3 - common, c4 - common, c3 - base, c4 - base, montage.estimated("FCz") - base])


class PowerAndPlv:
    """Gives (measures, bands): log power in uV², then PLV, over the last `n_hops`."""

    def __init__(self, n_bands: int, n_hops: int) -> None:
        self._window = SlidingSum(n_hops, (len(MEASURES), n_bands), complex)
        self._n_taps = n_hops * TAPS_PER_HOP

    def step(self, analytic: np.ndarray) -> np.ndarray:
        analytic[2:] /= np.abs(analytic[2:]) + _TINY
        values = np.abs(self._window.push(np.vecdot(analytic[_SECOND], analytic[_FIRST]))) / self._n_taps
        values[:2] = np.log(values[:2] / 2 + _TINY)  # an analytic signal has twice the power of the real one
        return values

    def reset(self) -> None:
        self._window.reset()
