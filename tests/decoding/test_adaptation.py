from dataclasses import replace

import numpy as np
import pytest

from bci_online.decoding.adaptation import Adapter
from bci_online.paradigm.trial import planned
from bci_online.runtime.plan import Plan
from bci_online.runtime.replay import replay, replay_plan
from bci_online.storage.readers import open_recording
from tests import support
from tests.decoding import simulated as sim
from tests.decoding.simulated import SITES, profile_of, run_of


def changed(profile, **processing):
    return profile.replace(processing=profile.processing.replace(**processing))


@pytest.mark.parametrize("decoder", ["power+plv", "riemann", "csp", "starter"])
def test_doubling_the_gain_of_c3_leaves_no_lasting_drift(decoder):
    run, profile = run_of("sim:null", 3, 40), profile_of(decoder)
    samples = sim.samples_of(run)
    samples[30 * 256 :, SITES.index("C3")] *= 2
    doubled, late = sim.with_samples(run, samples), slice(120 * 32, None)
    usual = sim.controls_of(profile, run)[late].mean()
    assert abs(sim.controls_of(profile, doubled)[late].mean() - usual) < 0.15
    if profile.calibration:
        frozen = changed(profile, adapt=False)
        assert abs(sim.controls_of(frozen, doubled)[late].mean() - usual) > 0.15


def test_the_gain_follows_the_score_within_limits():
    profile = profile_of("power+plv").replace(offset=0.0, baseline=0.0, spread=1.0, gain=1.0)

    def final_size(size):
        adapter = Adapter(profile, 1 / 32, recentred=False)
        return abs([adapter.control(size * (-1) ** hop) for hop in range(20_000)][-1])

    assert final_size(2.5) == pytest.approx(1, rel=0.01)
    assert final_size(0.001) == pytest.approx(0.002, rel=0.01)
    assert final_size(1e9) <= 3.5


def decided(profile, run):
    script = [(start - 128, planned(target, start - 128, (0.5, 3), 256)) for target, start, _ in run.trials]
    engine = Plan(profile, script=script).engine(run.info, lambda at, event: None)
    engine.push(run.pieces()[0])
    return engine.trials


@pytest.mark.parametrize("decoder", ["power+plv", "csp", "starter"])
def test_refitting_learns_a_reversed_subject_from_past_cues_only(decoder):
    run = sim.reversed_labels(run_of(seed=4, n_trials=40))
    profile = changed(profile_of(decoder), refit=True)
    trials = decided(profile, run)
    assert not any(trial.hit for trial in trials[1:5])
    assert np.mean([trial.hit for trial in trials[-10:]]) >= 0.8
    other = replace(run, trials=[*run.trials[:-1], sim.reversed_labels(run).trials[-1]])
    assert [trial.cursor_y for trial in decided(profile, other)] == [trial.cursor_y for trial in trials]


def test_without_refitting_the_cues_change_nothing():
    run = run_of(seed=1)
    first, second = (decided(sim.STARTER, own) for own in (run, sim.reversed_labels(run)))
    assert [trial.cursor_y for trial in first] == [trial.cursor_y for trial in second]


def test_a_refitting_session_from_the_starter_model_stores_its_weights_and_replays_exactly(tmp_path):
    profile = changed(sim.STARTER, refit=True)
    live = support.simulate(tmp_path / "a.xdf", profile, n_trials=10, protocol=support.quick_protocol())
    recording = open_recording(live.recording)
    assert len(recording.log.header["profile"]["weights"]) == 2 * 21 * 21
    again = replay(recording, replay_plan(recording))
    assert [trial.cursor_y for trial in again.trials] == [trial.cursor_y for trial in live.trials]
    assert live.score.accuracy >= 0.9
