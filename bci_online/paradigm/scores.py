"""How well a set of trials went."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import log2
from statistics import median

from bci_online.decoding.chance import chance_limit
from bci_online.paradigm.trial import Trial


def bits_per_trial(accuracy: float) -> float:
    """Wolpaw's measure for two classes; none at or under chance."""
    if accuracy <= 0.5:
        return 0.0
    return 1 + sum(share * log2(share) for share in (accuracy, 1 - accuracy) if share)


@dataclass(frozen=True)
class Score:
    """Over valid trials, where an undecided one is a miss. The ratios are None if there are none."""

    hits: int = 0
    n_trials: int = 0
    accuracy: float | None = None
    chance_limit: float | None = None
    itr_bits_per_min: float | None = None


def score(trials: Sequence[Trial], rate_hz: float) -> Score:
    """The transfer rate counts the usual time from cue to cue, so pauses are in it and breaks are not."""
    valid = [trial for trial in trials if trial.valid]
    if not valid:
        return Score()
    hits = sum(trial.hit for trial in valid)
    periods = [second.cue - first.cue for first, second in pairwise(trials)] or [0]
    period_s = max(median(periods), valid[0].end - valid[0].cue) / rate_hz
    accuracy = hits / len(valid)
    return Score(
        hits, len(valid), accuracy, chance_limit(len(valid)), bits_per_trial(accuracy) * 60 / period_s
    )
