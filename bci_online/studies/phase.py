"""Analytic signals and phase locking values of whole trials. These look ahead, so they are offline only.

Arrays are (n_trials, n_samples, n_channels) throughout the studies.
"""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy import fft, signal

from bci_online.dsp.design import Band, band_pass


def analytic(trials_uv: np.ndarray, band_hz: Band, rate_hz: float) -> np.ndarray:
    """The band's analytic signal: an order-4 Butterworth, forward and backward, then Hilbert's transform.

    Both ends are unreliable for a few cycles. Pass a margin and cut it from the result.
    """
    n_samples = trials_uv.shape[-2]
    sections = band_pass(band_hz, rate_hz, order=4)
    filtered = signal.sosfiltfilt(sections, trials_uv, axis=-2, padlen=min(n_samples - 1, round(rate_hz)))
    return signal.hilbert(filtered, fft.next_fast_len(n_samples), axis=-2)[..., :n_samples, :]


def unit_phasors(signals: np.ndarray) -> np.ndarray:
    """Complex signals scaled to length one. A flat channel has no phase and stays zero."""
    length = np.sqrt(signals.real**2 + signals.imag**2)
    length[length == 0] = 1
    return signals * (1 / length)


def mean_phasors(signals: np.ndarray, sites: Sequence[str], pairs: Iterable[tuple[str, str]]) -> np.ndarray:
    """(n_trials, n_pairs). The length is the PLV; the angle is how far a pair's first site leads."""
    first, second = np.array([[sites.index(site) for site in pair] for pair in pairs]).T
    return unit_phasors(signals[..., first] * signals[..., second].conj()).mean(axis=-2)


def plv(signals: np.ndarray, sites: Sequence[str], pairs: Iterable[tuple[str, str]]) -> np.ndarray:
    """(n_trials, n_pairs) single-trial phase locking values of analytic signals."""
    return np.abs(mean_phasors(signals, sites, pairs))


def all_pairs_plv(signals: np.ndarray) -> np.ndarray:
    """(n_trials, n_channels, n_channels) phase locking values of analytic signals, good to six decimals."""
    n_trials, n_samples, n_channels = signals.shape
    sums = np.empty((n_trials, 2 * n_channels, 2 * n_channels), np.float32)
    phasors, length = (np.empty(signals.shape[1:], kind) for kind in (np.complex64, np.float32))
    parts = phasors.view(np.float32)
    # One trial at a time stays in the cache. Seen as real, its product is symmetric: BLAS does only half.
    for trial, own in zip(signals, sums, strict=True):
        phasors[:] = trial
        np.maximum(np.abs(phasors, out=length), 1e-30, out=length)
        phasors *= np.reciprocal(length, out=length)
        np.matmul(parts.T, parts, out=own)
    real, imaginary = sums[:, ::2, ::2] + sums[:, 1::2, 1::2], sums[:, 1::2, ::2] - sums[:, ::2, 1::2]
    return np.minimum(np.sqrt(real**2 + imaginary**2) / n_samples, 1)


def power(signals: np.ndarray) -> np.ndarray:
    """(n_trials, n_channels) mean square, in µV², of the real part."""
    return np.mean(signals.real**2, axis=-2)


def log_power(signals: np.ndarray) -> np.ndarray:
    """As `power`, on the scale where it is nearly normal. Finite for a flat channel too."""
    return np.log(power(signals) + 1e-12)
