"""The groups and pairs of electrodes whose synchrony the papers measure."""

from collections.abc import Iterable

from bci_online.eeg.sites import EAR_SITES, POSITIONS, distance_deg, mirror

CENTRES = ("C3", "C4", "FCz")
"""Left and right primary motor cortex, and the supplementary motor area (Wang et al. 2006)."""

LARGE_SCALE_PAIRS = (("FCz", "C3"), ("FCz", "C4"), ("C3", "C4"))

_LEFT_PAIRS = tuple((middle, side) for middle in ("FCz", "Cz", "CPz") for side in ("FC3", "C3", "CP3"))
VOTE_PAIRS = _LEFT_PAIRS + tuple((middle, mirror(side)) for middle, side in _LEFT_PAIRS)
"""Nine pairs over the left hemisphere, then their mirror images (Loboda et al. 2014)."""

VOTE_SITES = tuple(dict.fromkeys(site for pair in VOTE_PAIRS for site in pair))

_LOCAL_DEG = 42.0  # takes in the neighbours on a 32-channel cap


def local_group(centre: str, available: Iterable[str]) -> tuple[str, ...] | None:
    """A centre and its four nearest neighbours, or None where the cap is too sparse."""
    others = {site for site in available if site in POSITIONS} - {*CENTRES, *EAR_SITES}
    near = sorted((round(distance_deg(centre, site), 6), site) for site in others)[:4]
    if len(near) < 4 or near[-1][0] > _LOCAL_DEG:
        return None
    return (centre, *(site for _, site in near))
