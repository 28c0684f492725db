import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest

from bci_online.decoding.pipeline import Pipeline
from bci_online.decoding.starter import shipped
from bci_online.runtime.replay import replay_plan
from bci_online.storage.readers import open_recording
from tests.decoding import simulated as sim

CUES = {"T1": "left", "T2": "right"}


@pytest.mark.parametrize("sites", [("C3", "C4"), ("C3", "C4", "FCz"), ("C3", "Cz", "C4", "CP3", "FC4", "C1")])
def test_it_serves_any_cap_that_has_the_motor_sites(sites):
    assert sim.accuracy(sim.STARTER.replace(sites=sites), sim.run_of(seed=1)) >= 0.9


def test_swapping_the_hemispheres_reverses_its_control_signal():
    samples = sim.samples_of(sim.run_of())[:2000, [sim.SITES.index(site) for site in ("C3", "C4", "FCz")]]
    first, second = (
        [update.control for update in Pipeline(sim.STARTER, names, 256).push(samples)]
        for names in (["C3", "C4", "FCz"], ["C4", "C3", "FCz"])
    )
    assert np.allclose(first, np.negative(second), atol=1e-6)
    assert np.std(first) > 0.5


def test_a_subject_is_left_out_when_scored_whatever_the_file_is_called(physionet, tmp_path):
    recording = open_recording(shutil.copy(physionet(7, 12), tmp_path / "anonymous.edf"))
    without = replay_plan(recording, sim.STARTER, CUES).profile_for(recording.info)
    assert without.starter_without == ("S007",)
    assert without.weights != Pipeline(sim.STARTER, recording.info.channels, 160).profile.weights
    assert shipped().recognise(open_recording(physionet(1, 6)).info) == {"S001"}
    assert shipped().recognise(sim.run_of().info, sim.samples_of(sim.run_of())) == set()


def test_the_script_rebuilds_the_shipped_model(data_dir):
    script = runpy.run_path(str(Path(__file__).parents[2] / "calibration" / "build_starter.py"))
    built = script["build"]({"S002": script["find"](2, data_dir)})
    assert built.fingerprints[0] == shipped().fingerprints[1]
    for name, tolerance in (("means", 1e-5), ("differences", 1e-5), ("effects", 0.02)):
        assert np.allclose(getattr(built, name)[0], getattr(shipped(), name)[1], atol=tolerance)


def test_a_cap_without_fcz_is_told_what_is_read_instead():
    (text,) = Pipeline(sim.STARTER, ["Fz", "C3", "Cz", "C4"], 256).warnings
    assert "C3, Cz, C4" in text
    assert "--rename EX1=FCz" in text
    assert not Pipeline(sim.STARTER.replace(sites=("C3", "C4")), ["FCz", "C3", "C4"], 256).warnings
