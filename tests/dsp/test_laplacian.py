import numpy as np
import pytest

from bci_online.dsp.laplacian import circular_laplacian
from bci_online.eeg.sites import MOTOR_SITES, POSITIONS

SITES = list(POSITIONS)
PLACES = np.array(list(POSITIONS.values()))


@pytest.mark.parametrize("radius_deg", [10, 25, 40])
def test_matches_the_mean_over_a_sampled_circle(radius_deg):
    def field(points):
        return 100 + np.exp(4 * (points @ POSITIONS["CP3"] - 1))

    result = field(PLACES) @ circular_laplacian(PLACES, radius_deg)
    turn, radius = np.linspace(0, 2 * np.pi, 90, endpoint=False), np.radians(radius_deg)
    for site in MOTOR_SITES:
        centre = POSITIONS[site]
        across = np.linalg.svd(centre[None])[2][1:]
        circle = np.cos(radius) * centre + np.sin(radius) * np.c_[np.cos(turn), np.sin(turn)] @ across
        assert result[SITES.index(site)] == pytest.approx(field(centre) - field(circle).mean(), abs=0.002)
