"""All-pairs PLV of 45 trials, 64 channels and 480 samples, beside HyPyP and mne-connectivity."""

import numpy as np
from hypyp.sync import PLV
from mne_connectivity import spectral_connectivity_time

from bci_online.studies.phase import all_pairs_plv, analytic
from benchmarks.common import Row, require, resting, sites, spread, times_s

RATE_HZ, BAND_HZ = 160, (8.0, 13.0)


def run() -> list[Row]:
    trials = resting(sites(64), RATE_HZ, 135)[: 45 * 480].astype(float).reshape(45, 480, 64)
    trials -= trials.mean(axis=1, keepdims=True)
    signals = np.ascontiguousarray(analytic(trials, BAND_HZ, RATE_HZ))
    theirs_in = np.ascontiguousarray(signals.transpose(0, 2, 1)[:, None])
    epochs, ours = np.ascontiguousarray(trials.transpose(0, 2, 1)), all_pairs_plv(signals)
    hypyp_s = {}
    for option in (None, "numba"):

        def hypyp(data: np.ndarray, metric: PLV = PLV(optimization=option)) -> np.ndarray:  # noqa: B008
            return metric.compute(data, 480, (0, 1, 3, 2))

        require(np.allclose(hypyp(theirs_in)[:, 0], ours, atol=1e-6), f"HyPyP with {option}")
        hypyp_s[option or "NumPy"] = times_s(hypyp, [theirs_in] * 10)

    def wavelets(data: np.ndarray) -> np.ndarray:
        found = spectral_connectivity_time(
            data, [10.5], "plv", sfreq=RATE_HZ, mode="cwt_morlet", n_cycles=5, verbose="ERROR"
        )
        return found.get_data("dense")[..., 0]

    lower = np.tril_indices(64, -1)
    r = np.corrcoef(wavelets(epochs)[:, *lower].ravel(), ours[:, *lower].ravel())[0, 1]
    require(r > 0.9, f"mne-connectivity, r = {r:.2f}")
    ours_s, wavelets_s = times_s(all_pairs_plv, [signals] * 50), times_s(wavelets, [epochs] * 3)
    whole_s = times_s(lambda data: all_pairs_plv(analytic(data, BAND_HZ, RATE_HZ)), [trials] * 10)
    best = min(hypyp_s, key=lambda option: np.median(hypyp_s[option]))
    rows = [
        ("All-pairs PLV, 45 × 64 × 480", ours_s, f"HyPyP ({best})", hypyp_s[best]),
        ("The same from raw samples", whole_s, "mne-connectivity", wavelets_s),
    ]
    return [
        Row(work, spread(own_s), f"{name} {spread(other_s)}", f"{ratio:.1f}× faster", "3×", ratio >= 3)
        for work, own_s, name, other_s in rows
        for ratio in [np.median(other_s) / np.median(own_s)]
    ]
