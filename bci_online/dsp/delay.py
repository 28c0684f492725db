"""How long the filters hold a change of amplitude back."""

import numpy as np
from scipy import signal

from bci_online.dsp.design import Band, analytic_band_pass, band_pass


def delay_s(broad_hz: Band, band_hz: Band, rate_hz: float) -> float:
    """The group delay of the broad band-pass and the band's own, at the band's middle."""
    sections = np.vstack([band_pass(broad_hz, rate_hz), analytic_band_pass(band_hz, rate_hz)])
    step_hz = 0.01
    _, (lower, upper) = signal.sosfreqz(sections, sum(band_hz) / 2 + np.array([0, step_hz]), fs=rate_hz)
    return float(np.angle(lower / upper) / (2 * np.pi * step_hz))
