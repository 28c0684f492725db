import html
import json
from dataclasses import replace

import edfio
import mne
import mne_bids
import numpy as np
import pandas as pd
import pytest

from bci_online.eeg.options import ReadOptions
from bci_online.eeg.signal import Event, gap
from bci_online.errors import InputError
from bci_online.storage.export.bdf import write_bdf
from bci_online.storage.export.bids import Entities, write_bids
from bci_online.storage.export.raw import read_raw, write_fif
from bci_online.storage.export.tables import write_csv
from bci_online.storage.recording import Contents, tidy
from tests.storage.makers import everything, marks, noise, opened

FORMULA = '=HYPERLINK("x","y")'
EVENTS = [
    (0, "start"),
    (300, "768"),
    (300, "left"),
    (555, FORMULA),
    (700, "sp\u00e4t: \u53f3"),
    (999, "right"),
]
NAMES = ["C3", "C4", "FCz", "EXG1", "Status"]
WRITERS = {
    "a.bdf": write_bdf,
    "a.fif": write_fif,
    "a.csv": lambda recording, path: write_csv(recording, path, {}),
    "bids": lambda recording, path: write_bids(recording, path, Entities()),
}


def made(path, values, labels, rate_hz=256.0, events=()):
    contents = Contents(labels, ["uV"] * len(labels), rate_hz, len(values), lambda a, b: values[a:b], events)
    return tidy(path / "source", contents, ReadOptions())


@pytest.fixture
def recording(tmp_path):
    """As from BioSemi: whole counts on a large offset, and a Status word with its top bit set."""
    voltages = np.rint(noise(1000, 4) * 32) / 32 + np.array([0, 20_000, -250_000, 0])
    status = np.where(np.arange(1000) == 40, 0x980007, 0x980000)
    labels = ["EEG c3.", "C4..", "Fcz.", "EXG1", "Status"]
    return made(tmp_path, np.c_[voltages, status], labels, events=[Event(*event) for event in EVENTS])


def noted(raw):
    return sorted(
        (round(note["onset"] * raw.info["sfreq"]), html.unescape(note["description"]))
        for note in raw.annotations
    )


@pytest.mark.parametrize("name", ["a.bdf", "a.fif"])
def test_mne_reads_it_back(recording, tmp_path, name):
    WRITERS[name](recording, tmp_path / name)
    raw = mne.io.read_raw(tmp_path / name, verbose="error")
    assert (raw.ch_names, raw.info["sfreq"], noted(raw)) == (NAMES, 256, marks(recording))
    np.testing.assert_allclose(raw.get_data()[:4].T * 1e6, everything(recording)[:, :4], rtol=0, atol=1e-9)


def test_mne_bids_reads_it_back(recording, tmp_path):
    root = tmp_path / "bids"
    write_bids(recording, root, Entities("P-07"))
    before = {path: path.read_bytes() for path in root.rglob("*.*")}
    write_bids(recording, root, Entities("P-07", run=2))
    assert before == {path: path.read_bytes() for path in before}
    place = mne_bids.BIDSPath("P07", task="imagery", run="2", root=root, datatype="eeg")
    raw = mne_bids.read_raw_bids(place, verbose="error")
    assert (raw.ch_names, raw.get_channel_types()) == (NAMES, ["eeg", "eeg", "eeg", "misc", "stim"])
    assert noted(raw) == [(at, f"'{text}" if text == FORMULA else text) for at, text in marks(recording)]
    np.testing.assert_allclose(raw.get_data()[:3].T * 1e6, everything(recording)[:, :3], rtol=0, atol=1e-9)
    assert json.loads((root / "dataset_description.json").read_text())["DatasetType"] == "raw"


def test_pandas_reads_it_back_and_formulas_stay_text(recording, tmp_path):
    write_csv(recording, tmp_path / "out", {"more": (["@name", "x"], [["-2+3", -1.5], ["\t=1", None]])})
    samples = pd.read_csv(tmp_path / "out/samples.csv")
    np.testing.assert_array_equal(samples[NAMES], everything(recording))
    assert samples.loc[555, "marker"] == f"'{FORMULA}"
    events = pd.read_csv(tmp_path / "out/events.csv")
    assert list(zip(events["sample"], events["event"].str.lstrip("'"), strict=True)) == marks(recording)
    assert (tmp_path / "out/more.csv").read_text("utf-8-sig") == "'@name,x\n'-2+3,-1.5\n'\t=1,\n"


@pytest.mark.parametrize("name", WRITERS)
def test_we_read_it_back_and_never_overwrite_it(recording, tmp_path, name):
    WRITERS[name](recording, tmp_path / name)
    again = opened(tmp_path / name)
    np.testing.assert_allclose(everything(again), everything(recording), rtol=0, atol=1e-9)
    assert [c.site for c in again.info.channels] == [c.site for c in recording.info.channels]
    assert (again.info.rate_hz, sorted(marks(again))) == (256, marks(recording))
    before = {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")}
    with pytest.raises(InputError, match="never overwritten"):
        WRITERS[name](replace(recording, events=[]), tmp_path / name)
    assert before == {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")}


@pytest.mark.parametrize("name", WRITERS)
def test_a_full_disk_leaves_no_file(recording, tmp_path, name):
    def read(start, stop):
        raise OSError(28, "No space left on device")

    with pytest.raises(InputError, match="No space left"):
        WRITERS[name](replace(recording, read=read), tmp_path / name)
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


@pytest.mark.parametrize(("rate_hz", "n_samples"), [(256, 1001), (160, 800), (512.5, 1025), (92.921, 500)])
def test_bdf_at_any_rate_and_length_with_missing_values(tmp_path, rate_hz, n_samples):
    values = noise(n_samples)
    values[50:60, 1] = np.nan
    source = made(tmp_path, values, ["C3", "\u53f3", "a very long channel label"], rate_hz, [gap(9, 4)])
    warnings = write_bdf(source, tmp_path / "a.bdf")
    file = edfio.read_bdf(tmp_path / "a.bdf")
    assert file.signals[0].sampling_frequency == pytest.approx(rate_hz, rel=1e-7)
    values[50:60, 1] = values[49, 1]
    np.testing.assert_allclose(np.array([s.data for s in file.signals]).T[:n_samples], values, atol=1e-5)
    is_padded = len(file.signals[0].data) > n_samples
    expected = [(9, "BAD_gap"), (50, "BAD_missing")] + [(n_samples, "BAD_ACQ_SKIP")] * is_padded
    assert [(round(note.onset * rate_hz), note.text) for note in file.annotations] == expected
    assert len(warnings) == 1 + is_padded


def test_pins_do_not_turn_into_sites(data_dir, tmp_path):
    write_fif(opened(data_dir / "formats/bdf/edfio_mne_test.bdf"), tmp_path / "a.fif")
    assert not {"C3", "C4"} & set(mne.io.read_raw(tmp_path / "a.fif", verbose="error").ch_names)


def test_one_call_gives_a_raw_that_mne_can_cut_into_epochs(data_dir):
    raw = read_raw(data_dir / "formats/gdf/graz_left_right.gdf", rename={"1": "C3", "2": "Cz", "3": "C4"})
    assert raw.get_data().std() == pytest.approx(4e-6, rel=0.1)
    assert raw.get_montage().get_positions()["ch_pos"]["C3"][0] < -0.05
    epochs = mne.Epochs(raw, event_id=["769", "770"], tmax=4, verbose="error")
    assert epochs.get_data(verbose="error").shape[:2] == (40, 4)
