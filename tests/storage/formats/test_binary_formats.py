"""GDF 2, BCI2000, EEGLAB, FIF and BrainVision, in forms that the public samples lack."""

import shutil

import mne
import numpy as np
import pytest
from scipy.io import savemat

from bci_online.errors import InputError
from tests.storage.makers import bci2000, everything, gdf2, marks, noise, opened, saved

VALUES = noise(1200)
SITES = ["C3", "C4", "Cz"]
TARGETS = np.repeat([0, 1, 1, 0, 2, 2], 200)
FEEDBACK = np.tile(np.repeat([0, 0, 0, 1, 1, 1], 100), 2)


def test_gdf_2_agrees_with_mne(tmp_path):
    data = gdf2(VALUES, SITES, 250, [(10, 769), (700, 770)])
    recording = opened(saved(tmp_path / "a.gdf", data))
    raw = mne.io.read_raw_gdf(recording.path, verbose="error")
    np.testing.assert_allclose(everything(recording), raw.get_data().T * 1e6, atol=1e-9)
    assert (recording.info.rate_hz, marks(recording)) == (250, [(10, "769"), (700, "770")])
    assert "events, which come last, are lost" in opened(saved(tmp_path / "b.gdf", data[:-100])).warnings[0]


@pytest.mark.parametrize("dtype", ["int16", "int32", "float32"])
def test_bci2000_cursor_task(tmp_path, dtype):
    states = {"Running": (1, TARGETS >= 0), "SourceTime": (16, range(1200)), "TargetCode": (9, TARGETS)}
    states |= {"Feedback": (1, FEEDBACK), "Signal": (8, np.arange(1200) % 256)}
    parameters = [
        "Source:Signal%20Properties floatlist SourceChGain= 3 0.5 2muV 1e-3mV 1 % % // gain",
        "Source floatlist SourceChOffset= { a b c } 10 0 -5 0 % %",
        "Source list ChannelNames= 3 C3 EEG%20C4 % % % %",
    ]
    recording = opened(saved(tmp_path / "a.dat", bci2000(VALUES.round(), states, parameters, dtype)))
    np.testing.assert_allclose(everything(recording), (VALUES.round() - [10, 0, -5]) * [0.5, 2, 1])
    assert [channel.site for channel in recording.info.channels] == ["C3", "C4", None]
    assert marks(recording) == [
        (200, "TargetCode 1"),
        (300, "Feedback"),
        (800, "TargetCode 2"),
        (900, "Feedback"),
    ]
    assert recording.cues() == {"TargetCode 1": "left", "TargetCode 2": "right"}
    assert (recording.info.rate_hz, recording.window_s, recording.warnings) == (100, (1, 4), [])


@pytest.mark.parametrize(
    ("state", "parameter"),
    [
        ("TargetCode", "Application matrix Targets= 2 { pos%20x pos%20y } 95 50 5 50 // targets"),
        ("StimulusCode", "Application matrix Stimuli= { caption icon } 2 Right%20Hand Left%20Hand % %"),
    ],
)
def test_bci2000_sides_come_from_its_parameters(tmp_path, state, parameter):
    recording = opened(saved(tmp_path / "a.dat", bci2000(VALUES, {state: (8, TARGETS)}, [parameter])))
    assert recording.cues() == {f"{state} 1 (right)": "right", f"{state} 2 (left)": "left"}
    assert "SourceChGain" in recording.warnings[0]


@pytest.mark.parametrize("data_file", [False, True])
def test_eeglab(tmp_path, data_file):
    values = VALUES.astype("f4")
    content = {"nbchan": 3.0, "pnts": 1200.0, "trials": 1.0, "srate": 250.0, "xmin": 0.0, "xmax": 4.796}
    content["data"] = saved(tmp_path / "a.fdt", values.tobytes()).name if data_file else values.T
    content["chanlocs"] = np.rec.fromarrays([SITES], names=["labels"])
    content["event"] = np.rec.fromarrays([["left", "right"], [11.0, 701.0]], names=["type", "latency"])
    savemat(tmp_path / "a.set", {"EEG": content}, appendmat=False)
    recording = opened(tmp_path / "a.set")
    np.testing.assert_allclose(everything(recording), VALUES, atol=1e-4)
    assert marks(recording) == [(10, "left"), (700, "right")]
    if data_file:
        with pytest.raises(InputError, match="cut short"):
            opened(saved(tmp_path / "a.fdt", values[:100].tobytes()))
    savemat(tmp_path / "b.set", content | {"nbchan": 2e9}, appendmat=False)
    with pytest.raises(InputError, match="4,096 channels"):
        opened(tmp_path / "b.set")


@pytest.mark.parametrize("factor", [1e-6, 1])
def test_fif_that_starts_late_and_may_hold_microvolts(tmp_path, factor):
    raw = mne.io.RawArray(VALUES.T * factor, mne.create_info(SITES, 250, "eeg"), 5000, verbose="error")
    raw.set_annotations(mne.Annotations([0.04], [0], ["left"])).save(tmp_path / "a_raw.fif", verbose="error")
    recording = opened(tmp_path / "a_raw.fif")
    np.testing.assert_allclose(everything(recording), VALUES, atol=1e-4)
    assert marks(recording) == [(10, "left")]
    assert bool(recording.warnings) == (factor == 1)


def test_brainvision_without_its_samples_names_the_missing_file(data_dir, tmp_path):
    with pytest.raises(InputError, match=r"missing.*test\.eeg"):
        opened(shutil.copy(data_dir / "formats/brainvision/test.vhdr", tmp_path))
