import numpy as np
import pytest

from bci_online.eeg.caps import pins
from bci_online.eeg.channels import Naming
from tests.storage.makers import edf, everything, gaps, marks, noise, opened, saved

VALUES = noise(300).round()
SITES = ["C3", "C4", "Cz"]


def test_all_24_bits_come_through(tmp_path):
    digital = np.random.default_rng(0).integers(-(1 << 23), 1 << 23, (200, 2))
    digital[:2] = [[-(1 << 23)], [(1 << 23) - 1]]
    values = everything(opened(saved(tmp_path / "a.bdf", edf(digital, ["C3", "Status"], width=3))))
    np.testing.assert_array_equal(values, np.c_[digital[:, 0], digital[:, 1] & 0xFFFFFF])


@pytest.mark.parametrize(
    ("unit", "factor"), [("mV", 1e3), ("\u00b5V", 1), ("microV", 1), ("V", 1e6), ("", 1)]
)
def test_declared_units_hold_unless_the_user_corrects_them(tmp_path, unit, factor):
    path = saved(tmp_path / "a.edf", edf(VALUES, SITES, unit=unit))
    np.testing.assert_array_equal(everything(opened(path)), VALUES * factor)
    assert bool(opened(path).warnings) == (factor != 1 or not unit)
    np.testing.assert_array_equal(everything(opened(path, unit="uV")), VALUES)


@pytest.mark.parametrize("claimed", [-1, 2, 99999999])
def test_a_wrong_count_of_records_gives_what_the_file_holds(tmp_path, claimed):
    recording = opened(saved(tmp_path / "a.edf", edf(VALUES, SITES, records=claimed) + b"part"))
    np.testing.assert_array_equal(everything(recording), VALUES)
    assert "the file holds 3" in recording.warnings[0]


def test_a_discontinuous_file_has_gaps_and_its_annotations_stay_with_their_samples(tmp_path):
    notes = [
        b"+0.25\x14\x14\0+0.75\x14a\x14sp\xc3\xa4t\x14\0",
        b"+1.25\x14\x14\0",
        b"+9\x14\x14\0+9.5\x14b\x14\0",
    ]
    recording = opened(saved(tmp_path / "a.edf", edf(VALUES, SITES, notes=notes, kind="EDF+D")))
    assert marks(recording) == [(50, "a"), (50, "sp\u00e4t"), (250, "b")]
    assert gaps(recording) == {200: 675}


@pytest.mark.parametrize(
    ("label", "idle"), [("Status", 0), ("Status", 255), ("Status", 0xFCFF), ("Trigger", 7), ("Trigger", -1)]
)
def test_triggers_idle_at_any_value(tmp_path, label, idle):
    codes = np.full(300, idle)
    codes[20:23], codes[23:26], codes[200:203] = 1, 2, 1
    recording = opened(saved(tmp_path / "a.bdf", edf(np.c_[VALUES, codes], [*SITES, label], width=3)))
    assert marks(recording) == [(20, "1"), (23, "2"), (200, "1")]


def test_a_code_held_for_most_of_the_opening_is_still_an_event(tmp_path):
    codes = np.repeat([0, 1, 1, 1, 2, 2, 1], 300)
    recording = opened(saved(tmp_path / "a.bdf", edf(np.c_[noise(2100), codes], [*SITES, "Status"], width=3)))
    assert marks(recording) == [(300, "1"), (1200, "2"), (1800, "1")]


@pytest.mark.parametrize(
    ("labels", "rename", "c3", "n_sites"),
    [
        (pins(32), {}, "A8", 32),
        (pins(128), {}, "D19", 42),
        ([*pins(32), "EXG1"], {"EX1": "FCz"}, "A8", 33),
        (pins(32), {"A3": "C3"}, "A3", 1),
        (pins(64)[:40], {}, None, 0),
    ],
)
def test_the_cap_is_known_from_its_pins(tmp_path, labels, rename, c3, n_sites):
    path = saved(tmp_path / "a.bdf", edf(noise(20, len(labels)), labels, rate=20, width=3))
    sites = {c.site: c.name for c in opened(path, naming=Naming(rename=rename)).info.channels if c.site}
    assert (sites.get("C3"), len(sites)) == (c3, n_sites)
