"""Power of the two bipolar leads and phase-locking of three pairs (Wang et al. 2006, 2007).

Two more kinds of measure come almost free with those: the power at C3 and C4 themselves, and the sine of
each pair's phase lag, which says which site leads.
"""

import numpy as np

from bci_online.decoding.montage import MOTOR_PAIR, Montage
from bci_online.dsp.design import TAPS_PER_HOP
from bci_online.dsp.window import SlidingSum

BANDS = ("mu", "beta")
MEASURES = ("power C3", "power C4", "plv C3-FCz", "plv C4-FCz", "plv C3-C4")
ALL_MEASURES = (*MEASURES, "site C3", "site C4", "lag C3-FCz", "lag C4-FCz", "lag C3-C4")
FEATURES = tuple(f"{band} {measure}" for measure in ALL_MEASURES for band in BANDS)
_FIRST, _SECOND = np.array([0, 1, 2, 3, 2, 2, 3]), np.array([0, 1, 4, 4, 3, 2, 3])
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
    """Measures over the last `n_hops`. Power is the logarithm of uV²."""

    def __init__(self, n_bands: int, n_hops: int) -> None:
        self._window = SlidingSum(n_hops, (len(_FIRST), n_bands), complex)
        # An analytic signal has twice the power of the real one.
        shares = np.array([0.5, 0.5, 1, 1, 1, 0.5, 0.5, 1, 1, 1]) / (n_hops * TAPS_PER_HOP)
        self._shares = np.repeat(shares, n_bands)
        self._is_power = np.repeat([name.startswith(("power", "site")) for name in ALL_MEASURES], n_bands)
        self._floor = self._is_power * _TINY

    def step(self, analytic: np.ndarray) -> np.ndarray:
        """The papers' own `MEASURES`, as (measures, bands)."""
        return self.step_all(analytic).reshape(len(ALL_MEASURES), -1)[: len(MEASURES)]

    def reset(self) -> None:
        self._window.reset()

    def step_all(self, analytic: np.ndarray) -> np.ndarray:
        """`ALL_MEASURES`, as (measures, bands), flattened."""
        products = analytic.take(_FIRST, axis=0) * analytic.take(_SECOND, axis=0).conj()
        phases = products[2:5]
        phases /= np.abs(phases) + _TINY
        sums = self._window.push(np.add.reduce(products, axis=2))
        values = np.concatenate((np.abs(sums), sums[2:5].imag), axis=None) * self._shares + self._floor
        return np.log(values, out=values, where=self._is_power)
