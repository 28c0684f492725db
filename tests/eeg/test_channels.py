import numpy as np
import pytest

from bci_online.eeg import caps
from bci_online.eeg.channels import Channel, Naming, name_channels
from bci_online.eeg.sites import site_of
from bci_online.eeg.triggers import BATTERY_LOW, CMS_IN_RANGE, MK2, TriggerDecoder
from bci_online.eeg.units import choose_scale
from bci_online.errors import InputError


@pytest.mark.parametrize(
    ("label", "site"),
    [
        *[
            (label, "C3")
            for label in ("C3..", "c3", " C 3 ", "EEG C3", "EEG C3-REF", "C3-A2", "C3:M2", "eeg_c3")
        ],
        *[("Fcz.", "FCz"), ("T3", "T7"), ("T4", "T8"), ("t5", "P7"), ("EEG T6-LE", "P8")],
        *[("C33", None), ("Status", None), ("", None)],
    ],
)
def test_site_names_as_people_write_them(label, site):
    assert site_of(label) == site


@pytest.mark.parametrize(
    ("cap", "pins"),
    [(16, "A7 A9 A8"), (32, "A8 A23 A32"), (64, "A13 B18 B16"), (128, "D19 B22 A1")],
)
def test_pins_map_to_sites_by_cap(cap, pins):
    pin_at = {channel.site: channel.name for channel in name_channels(caps.pins(cap), Naming(cap))}
    assert [pin_at[site] for site in ("C3", "C4", "Cz")] == pins.split()


def test_pins_called_c3_and_c4_are_never_the_motor_sites():
    assert not any(channel.site for channel in name_channels(caps.pins(128)))


def test_a_cap_that_does_not_fit_is_refused():
    with pytest.raises(InputError, match="--cap 64 does not fit"):
        name_channels(caps.pins(32), Naming(64))


@pytest.mark.parametrize(
    ("per_uv", "declared", "warns"),
    [
        *[(1, unit, False) for unit in ("microvolts", "uV", "µV", "-6")],
        *[(1e-6, "V", False), (1e-6, "0", False), (1e-3, "millivolts", False)],
        *[(1, "", True), (1e-6, "", True), (1e-3, "", True), (1e-6, "microvolts", True), (1, "volts", True)],
    ],
)
def test_the_unit_is_believed_unless_the_signal_belies_it(per_uv, declared, warns):
    samples = (20 * np.random.default_rng(0).standard_normal((256, 4)) + 15_000) * per_uv
    scale, warnings = choose_scale(samples, declared, None)
    assert scale * per_uv == pytest.approx(1)
    assert bool(warnings) == warns


def test_the_users_unit_is_final():
    scale, warnings = choose_scale(np.random.default_rng(0).standard_normal((256, 4)) * 20, "uV", "V")
    assert scale == 1e6
    assert "unlike EEG" in warnings[0]


@pytest.mark.parametrize("idle", [0, 0xFF, 0xFCFF])
@pytest.mark.parametrize("signed", [False, True])
def test_status_gives_codes_cms_and_battery_across_blocks(idle, signed):
    words = np.full(100, MK2 | CMS_IN_RANGE | idle)
    words[9:12] = words[0] & ~0xFF | 7
    words[40:50] &= ~CMS_IN_RANGE
    words[70:] |= BATTERY_LOW
    samples = (words - signed * 2**24)[:, None].astype(np.float32)
    decoder = TriggerDecoder([Channel("Status", kind="status")], samples)
    events = [
        event for first in range(0, 100, 10) for event in decoder.push(samples[first : first + 10], first)
    ]
    assert [(event.sample, event.name, event.kind) for event in events] == [
        (9, "7", "marker"),
        (40, "cms_out_of_range", "suspend"),
        (50, "cms_out_of_range", "resume"),
        (70, "battery_low", "battery"),
    ]
