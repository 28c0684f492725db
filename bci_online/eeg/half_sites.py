"""Places for the electrodes of dense caps that lie between four 10-10 sites, such as FCC3h."""

import re

import numpy as np

from bci_online.eeg.sites import POSITIONS

# The rows in front and behind, by the row's names in the 10-5 system and in Berlin's recordings.
_ROWS = {
    "AFp": ("Fp", "AF"),
    "AFF FAF": ("AF", "F"),
    "FFC FFT": ("F", "FC"),
    "FCC FTT CFC": ("FC", "C"),
    "CCP TTP": ("C", "CP"),
    "CPP TPP PCP": ("CP", "P"),
    "PPO": ("P", "PO"),
    "POO OPO": ("PO", "O"),
    "OI": ("O", "I"),
}
_OUTER = {"FC": "FT", "C": "T", "CP": "TP"}


def _between(rows: tuple[str, str], number: int) -> np.ndarray | None:
    columns = (number, number - 2)
    corners = [f"{_OUTER.get(r, r) if c > 6 else r}{c if c > 0 else 'z'}" for r in rows for c in columns]
    if not set(corners) <= set(POSITIONS):
        return None
    middle = sum(POSITIONS[corner] for corner in corners)
    return middle / np.linalg.norm(middle)


PLACES = POSITIONS | {
    f"{name}{number}{suffix}": place
    for names, rows in _ROWS.items()
    for number in range(1, 11)
    if (place := _between(rows, number)) is not None
    for name in names.split()
    for suffix in ("h", "")  # Berlin leaves out the h
}
"""Unit vectors of the 10-10 sites and of those between them."""

_BY_UPPER_CASE = {name.upper(): name for name in PLACES if name not in POSITIONS}


def half_site_of(label: str) -> str | None:
    """The in-between site that a channel label names, if any."""
    return _BY_UPPER_CASE.get(re.sub(r"^EEG|[\s.]", "", label.upper()))
