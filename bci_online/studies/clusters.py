"""Clusters of phase-locked channels (Porta-Garcia, Garcidueñas-Vargas, Yanez-Suarez and Valdes-Cristerna)."""

import numpy as np
from scipy import signal

from bci_online.studies.phase import unit_phasors

CYCLES = 5.0
THRESHOLD = 0.95
_INSTANTS_AT_ONCE = 1024


def morlet_phasors(trials_uv: np.ndarray, frequency_hz: float, rate_hz: float) -> np.ndarray:
    """Unit phasors of a complex Morlet transform. Pass a margin of two cycles and cut it from the result."""
    from mne.time_frequency import morlet

    wavelet = morlet(rate_hz, frequency_hz, CYCLES, zero_mean=True)
    centred = trials_uv - trials_uv.mean(axis=1, keepdims=True)
    return unit_phasors(signal.fftconvolve(centred, wavelet[None, :, None], "same", axes=1))


def resultant_length(phasors: np.ndarray) -> np.ndarray:
    """R̄ across channels at each instant: 1 when all are in phase, near 0 when their phases are spread."""
    return np.abs(phasors.mean(axis=-1))


def cluster_channels(phasors: np.ndarray, threshold: float = THRESHOLD) -> np.ndarray:
    """Each channel's cluster at each instant: 1 for the largest, 2 for the next, 0 for a channel on its own.

    Clusters that are neighbours in phase merge, the closest first, while R̄ stays at `threshold` or more:
    both that of their channels and that of their two mean directions. The second condition keeps a large
    cluster from swallowing a small one that points elsewhere. Among equals, the earlier channel ranks first.
    """
    instants = phasors.reshape(-1, phasors.shape[-1])
    batches = np.split(instants, range(_INSTANTS_AT_ONCE, len(instants), _INSTANTS_AT_ONCE))
    return np.concatenate([_rank(_merge(batch, threshold)) for batch in batches]).reshape(phasors.shape)


def _merge(phasors: np.ndarray, threshold: float) -> np.ndarray:
    """A number for each channel that it shares with the others of its cluster."""
    n_instants, n_channels = phasors.shape
    # Slots go round the circle. Flat channels go last, so that they part no neighbours.
    order = np.argsort(np.where(phasors == 0, np.inf, np.angle(phasors)), axis=1)
    live = np.maximum(np.count_nonzero(phasors, axis=1), 1)[:, None]
    sums, sizes = np.take_along_axis(phasors, order, axis=1), np.ones(phasors.shape)
    slots = np.tile(np.arange(n_channels), (n_instants, 1))
    after, before = (np.where(slots < live, (slots + step) % live, slots) for step in (1, -1))

    def closeness(rows: np.ndarray, slot: np.ndarray) -> np.ndarray:
        other = after[rows, slot]
        first, second = sums[rows, slot], sums[rows, other]
        together = np.abs(first + second) / (sizes[rows, slot] + sizes[rows, other])
        directions = np.abs(unit_phasors(first) + unit_phasors(second)) / 2
        return np.where(other == slot, -1, np.minimum(together, directions))

    everyone = np.arange(n_instants)
    scores, owners = closeness(everyone[:, None], slots), slots.copy()
    while len(rows := np.flatnonzero(scores.max(axis=1) >= threshold)):
        kept = scores[rows].argmax(axis=1)
        gone = after[rows, kept]
        sums[rows, kept] += sums[rows, gone]
        sizes[rows, kept] += sizes[rows, gone]
        owners[rows] = np.where(owners[rows] == gone[:, None], kept[:, None], owners[rows])
        after[rows, kept] = after[rows, gone]
        before[rows, after[rows, kept]] = kept
        scores[rows, gone] = -1
        for slot in (kept, before[rows, kept]):
            scores[rows, slot] = closeness(rows, slot)
    return np.take_along_axis(owners, np.argsort(order, axis=1), axis=1)


def _rank(owners: np.ndarray) -> np.ndarray:
    n_channels = owners.shape[1]
    together = owners[:, :, None] == owners[:, None, :]
    sizes, leaders = together.sum(axis=2), together.argmax(axis=2)
    keys = np.where(leaders == np.arange(n_channels), -sizes, 0)
    ranks = np.argsort(np.argsort(keys, axis=1, kind="stable"), axis=1) + 1
    return np.where(sizes > 1, np.take_along_axis(ranks, leaders, axis=1), 0)


def cluster_modes(clusters: np.ndarray, window: int) -> np.ndarray:
    """(n_windows, n_channels): each channel's commonest cluster in each run of `window` instants."""
    n_windows, n_channels = len(clusters) // window, clusters.shape[1]
    windows = clusters[: n_windows * window].reshape(n_windows, window, n_channels, 1)
    return np.sum(windows == np.arange(clusters.max() + 1), axis=1).argmax(axis=-1)
