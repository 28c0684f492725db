"""What a session or a replay came to."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

from bci_online.decoding.pipeline import SETTLING
from bci_online.eeg.signal import Event
from bci_online.errors import listing
from bci_online.paradigm import detection
from bci_online.paradigm.engine import Engine
from bci_online.paradigm.scores import Score, score
from bci_online.paradigm.self_paced import SelfPacedEngine
from bci_online.paradigm.trial import Trial

_PAST = {
    "stall": "The signal stalled.",
    "frozen": "The subject's window froze.",
    "cms_out_of_range": "CMS was out of range.",
    "battery_low": "The amplifier's battery was low.",
}


@dataclass(frozen=True)
class Result:
    """`error` says why the session ended early, if it failed. `events` is its journal."""

    trials: Sequence[Trial]
    score: Score
    rate_hz: float
    n_samples: int
    lost_samples: int
    warnings: Sequence[str]
    events: Sequence[Event]
    details: Mapping[str, object]
    simulated: bool = False
    recording: Path | None = None
    error: str | None = None

    def as_json(self) -> dict[str, Any]:
        return {
            "trials": [trial.as_json(self.rate_hz) for trial in self.trials],
            "accuracy": self.score.accuracy,
            "chance_limit": self.score.chance_limit,
            "itr_bits_per_min": self.score.itr_bits_per_min,
            "samples": self.n_samples,
            "lost_samples": self.lost_samples,
            "recording": str(self.recording) if self.recording else None,
            "warnings": list(self.warnings),
            "simulated": self.simulated,
            "error": self.error,
            **self.details,
        }


def result_of(engine: Engine, events: Sequence[Event], warnings: Sequence[str] = (), **more: Any) -> Result:
    said = [
        *warnings,
        *(str(e.data.get("text")) for e in events if e.kind == "warning"),
        *engine.pipeline.warnings,
    ]
    details = dict(engine.pipeline.details)
    if isinstance(engine, SelfPacedEngine):
        found = detection.summary(events, engine.trials, engine.clock, engine.rate_hz)
        details["self_paced"] = found | {"threshold": engine.gate.threshold}
    return Result(
        list(engine.trials),
        score(engine.trials, engine.rate_hz),
        engine.rate_hz,
        engine.n_samples,
        engine.lost_samples,
        list(dict.fromkeys(said + _troubles(engine, events))),
        list(events),
        details,
        **more,
    )


def _troubles(engine: Engine, events: Sequence[Event]) -> list[str]:
    def tally(names: Counter[str]) -> str:
        return listing((f"{name} ({count})" for name, count in names.most_common()), 6)

    troubles = [_PAST[e.name] for e in events if e.kind in ("suspend", "battery") and e.name in _PAST]
    if n_gaps := sum(event.kind in ("gap", "overrun") for event in events):
        troubles.append(f"{engine.lost_samples} samples were lost, in {n_gaps} gap{'s' * (n_gaps > 1)}.")
    if any(second.cue < first.end for first, second in pairwise(engine.trials)):
        troubles.append("Some trials overlap: the next cue comes before the cursor stops. Check --window.")
    if holds := Counter(event.name for event in events if event.kind == "hold" and event.name != SETTLING):
        troubles.append(f"The cursor was held: {tally(holds)}.")
    if voids := Counter(trial.void for trial in engine.trials if trial.void):
        troubles.append(f"Void trials, which are not scored: {tally(voids)}.")
    return troubles
