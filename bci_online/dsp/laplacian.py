"""The circular Laplacian of Song, Gordon and Gysels (2006)."""

import numpy as np
from numpy.polynomial import legendre

_DEGREES = np.arange(1, 51)
_SPLINE = (2 * _DEGREES + 1) / (_DEGREES * (_DEGREES + 1.0)) ** 3 / (4 * np.pi)
_SMOOTHING = 1e-8  # keeps two electrodes at one place solvable


def circular_laplacian(places: np.ndarray, radius_deg: float) -> np.ndarray:
    """The matrix that takes from each electrode the mean potential on a circle around it.

    `places` is (n_channels, 3) on the unit sphere; apply the result as `samples @ matrix`. The scalp is
    interpolated by a spherical spline. The mean over a circle needs no sampling: it scales the spline's
    Legendre term of degree n by P_n(cos radius).
    """
    n_channels = len(places)
    cosines = np.clip(places @ places.T, -1, 1)
    on_circle = legendre.legvander(np.cos(np.radians(radius_deg)), _DEGREES[-1])[0, 1:]
    at_sites, on_circles = (
        legendre.legval(cosines, np.r_[0, terms]) for terms in (_SPLINE, _SPLINE * on_circle)
    )
    ones = np.ones((n_channels, 1))
    system = np.block([[at_sites + _SMOOTHING * np.eye(n_channels), ones], [ones.T, 0]])
    weights = np.linalg.solve(system, np.eye(n_channels + 1, n_channels))
    return np.eye(n_channels) - (np.hstack([on_circles, ones]) @ weights).T
