import numpy as np

from bci_online.eeg import caps
from bci_online.eeg.groups import CENTRES, local_group
from bci_online.eeg.half_sites import PLACES, half_site_of


def test_local_groups_follow_the_cap():
    dense, sparse = (caps.sites_by_pin(size).values() for size in (64, 32))
    assert set(local_group("C3", dense)) == {"C3", "FC3", "C5", "C1", "CP3"}
    assert set(local_group("FCz", dense)) == {"FCz", "Fz", "FC1", "FC2", "Cz"}
    assert set(local_group("C4", sparse)) == {"C4", "FC2", "FC6", "CP2", "CP6"}
    assert local_group("C3", [*CENTRES, "POz", "O1", "O2", "Fp1"]) is None


def test_half_sites_lie_amid_their_four_corners():
    assert half_site_of("EEG fcc3H") == "FCC3h"
    assert half_site_of("A3") is None
    nearest = sorted((s for s in PLACES if not half_site_of(s)), key=lambda s: -PLACES[s] @ PLACES["CFC7"])
    assert set(nearest[:4]) == {"FT7", "FC5", "T7", "C5"}
    np.testing.assert_allclose(PLACES["OPO1"] * [-1, 1, 1], PLACES["POO2h"])
