import pytest

from bci_online.eeg.signal import Event
from bci_online.paradigm.detection import rest_spans, summary
from bci_online.paradigm.trial import Trial, planned

RATE_HZ = 10
PLANS = [planned(target, cue, (0.5, 4), RATE_HZ) for target, cue in [("left", 100), ("right", 300)]]


def test_rest_leaves_out_trials_pauses_and_what_follows_the_end():
    others = [Event(200, "pause", "suspend"), Event(220, "pause", "resume"), Event(500, "done", "done")]
    assert rest_spans([*PLANS, *others], 600, RATE_HZ) == [(0, 100), (150, 200), (230, 300), (350, 500)]


def test_commands_are_scored_beside_a_random_detector():
    trials = [Trial(plan.name, plan.sample, **plan.data) for plan in PLANS]
    commands = [Event(s, name, "command") for s, name in [(115, "left"), (120, "idle"), (400, "right")]]
    found = summary([*PLANS, *commands], trials, 700, RATE_HZ)
    assert (found["detection_rate"], found["delay_s"], found["false_per_min"]) == (0.5, 1.5, 1.0)
    assert (found["right_commands"], len(found["commands"])) == (1, 2)
    # Two activations in 70 s, and a trial with its trail lasts 5 s.
    expected = {"detection_rate": 2 * 5 / 70, "false_per_min": 2 * 60 / 70, "delay_s": 2.5}
    assert found["random"] == pytest.approx(expected, rel=0.05)
    assert summary(commands, [], 700, RATE_HZ)["false_per_min"] is None
