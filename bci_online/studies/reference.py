"""Ear, common average and FCz as the reference (Wang, Hong, Gao and Gao, Electronics Letters 2007)."""

from collections.abc import Sequence

import numpy as np
from scipy import stats

from bci_online.eeg.groups import LARGE_SCALE_PAIRS
from bci_online.studies.phase import log_power, mean_phasors, power
from bci_online.studies.validation import Score, fisher_accuracy, r_squared

REFERENCES = ("ear", "average", "FCz")


def motor_leads(signals: np.ndarray, sites: Sequence[str], reference: str) -> np.ndarray:
    """C3 and C4 against `ear` (as recorded), `average` (of all channels) or a site."""
    leads = signals[..., [sites.index("C3"), sites.index("C4")]]
    if reference == "ear":
        return leads
    if reference == "average":
        return leads - signals.mean(axis=-1, keepdims=True)
    return leads - signals[..., [sites.index(reference)]]


def lead_score(
    leads: np.ndarray, labels: np.ndarray, repeats: int = 10, seed: int = 0
) -> tuple[Score, float]:
    """A cell of Table 1: accuracy from the two leads' log power, and r² of their power difference."""
    c3, c4 = power(leads).T
    return fisher_accuracy(log_power(leads), labels, repeats, seed), r_squared(c3 - c4, labels)


def phase_shift(signals: np.ndarray, sites: Sequence[str]) -> Score:
    """By how many radians FCz leads C3 and C4: the circular mean and deviation over trials and both pairs."""
    angles = np.angle(mean_phasors(signals, sites, LARGE_SCALE_PAIRS[:2]))
    return Score(float(stats.circmean(angles, np.pi, -np.pi)), float(stats.circstd(angles, np.pi, -np.pi)))
