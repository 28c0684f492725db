"""A recording taken through the engine, with all that a report shows of it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from bci_online.decoding.fitting import CuedRun
from bci_online.decoding.pipeline import SETTLING
from bci_online.decoding.profile import Profile
from bci_online.eeg.cues import CLASSES, CueMap
from bci_online.eeg.signal import Event
from bci_online.errors import InputError
from bci_online.paradigm.engine import Step
from bci_online.paradigm.trial import Trial
from bci_online.reports.epochs import LONGEST_S
from bci_online.reports.request import Progress
from bci_online.runtime.plan import Plan
from bci_online.runtime.replay import replay, replay_plan
from bci_online.runtime.result import Result
from bci_online.storage.recording import Recording


@dataclass(frozen=True)
class Spell:
    """A stretch of samples. `kind` is `artifact` or `fault`, which held the cursor, or `wait`."""

    kind: str
    reason: str
    start: int
    stop: int


@dataclass(frozen=True)
class Played:
    """`steps` has a row for each update: its sample and its control value."""

    recording: Recording
    plan: Plan
    result: Result
    steps: np.ndarray
    hop: int
    spells: Sequence[Spell]

    @property
    def rate_hz(self) -> float:
        return self.recording.info.rate_hz

    @property
    def valid(self) -> list[Trial]:
        return [trial for trial in self.result.trials if trial.valid]

    def events(self, *kinds: str) -> list[Event]:
        return [event for event in self.result.events if event.kind in kinds]

    def path(self, trial: Trial) -> tuple[np.ndarray, np.ndarray]:
        """The cursor's seconds after the cue, and its height."""
        first, last = np.searchsorted(self.steps[:, 0], [trial.feedback, trial.end], "right")
        samples, control = self.steps[first:last].T
        heights = np.cumsum(control) * self.hop / (trial.end - trial.feedback)
        return (np.r_[trial.feedback, samples] - trial.cue) / self.rate_hz, np.r_[0, heights]

    def cued(self) -> tuple[CuedRun, list[int]]:
        """The valid trials, and the samples of their cues."""
        spans = [(trial.target, trial.feedback, trial.end) for trial in self.valid]
        gaps = [event.sample for event in self.events("gap")]
        run = CuedRun(self.recording.info, self.recording.pieces, spans, gaps)
        return run, [trial.cue for trial in self.valid]

    def one_by_one(self, lead_s: float) -> list[CuedRun]:
        """Each valid trial's feedback as a run of its own, for analyses that hold a whole run in memory."""

        def alone(trial: Trial) -> CuedRun:
            first = max(trial.feedback - round(lead_s * self.rate_hz), 0)
            last = min(trial.end, trial.feedback + round(LONGEST_S * self.rate_hz))
            spans = [(trial.target, trial.feedback - first, last - first)]
            return CuedRun(self.recording.info, lambda: [self.recording.read(first, last)], spans)

        return [alone(trial) for trial in self.valid]


def play(
    recording: Recording,
    profile: Profile,
    cues: CueMap | None,
    window_s: tuple[float, float] | None,
    progress: Progress,
) -> Played:
    plan = replay_plan(recording, profile, cues, window_s)
    if any(event.kind == "trial" and event.name not in CLASSES for _, event in plan.script or ()):
        raise _damaged(recording)
    pieces = [np.empty((0, 2))]

    def keep(steps: Sequence[Step]) -> None:
        if steps:
            pieces.append(np.array(steps)[:, :2].copy())
            progress(steps[-1].sample / recording.n_samples)

    result = replay(recording, plan, keep)
    pipeline = plan.engine(recording.info, lambda at, event: None).pipeline
    spells = [
        replace(spell, kind="artifact")
        if spell.kind == "fault" and not pipeline.is_fault(spell.reason)
        else spell
        for spell in _spells(result.events, result.n_samples)
    ]
    plan = replace(plan, profile=plan.profile_for(recording.info))
    return Played(recording, plan, result, np.concatenate(pieces), pipeline.hop, spells)


def live_trials(recording: Recording) -> list[Trial]:
    """The trials of one of our sessions as they were decided at the time, from its journal alone."""
    assert recording.log
    planned, over = {}, {}
    try:
        for _, event in recording.log.journal:
            data = event.data
            if event.kind == "trial":
                planned[event.sample, event.name] = int(data["feedback"]), int(data["end"])
            elif event.kind == "result":  # a trial that the operator voids afterwards has a second result
                cue, target = key = round(data["cue_s"] * recording.info.rate_hz), data["target"]
                height = float(data["cursor_y"])
                over[key] = Trial(target, cue, *planned[key], cursor_y=height, void=data["void_reason"])
    except (KeyError, TypeError, ValueError, OverflowError):
        raise _damaged(recording) from None
    return list(over.values())


def header_text(recording: Recording, key: str) -> str:
    """An entry of a session's header; empty for another program's recording."""
    return str((recording.log.header.get(key) if recording.log else None) or "")


def had_feedback(recording: Recording) -> bool:
    """False for our calibration runs, in which the subject saw no cursor."""
    return not recording.log or bool(recording.log.header.get("feedback", True))


def started(recording: Recording) -> datetime | None:
    """By the clock on the lab's wall."""
    try:
        return datetime.fromisoformat(header_text(recording, "started")).replace(tzinfo=None)
    except ValueError:
        return None


def _spells(events: Sequence[Event], n_samples: int) -> list[Spell]:
    """A hold includes the settling after it. Settling with no cause, as at the start, is none."""
    spells, begun = [], dict[str | None, Spell]()
    for event in events:
        if event.kind not in ("hold", "release", "suspend", "resume"):
            continue
        key = event.name if event.kind in ("suspend", "resume") else None
        if spell := begun.pop(key, None):
            spells.append(replace(spell, stop=max(event.sample, spell.start)))
        if event.kind == "suspend" or (event.kind == "hold" and event.name != SETTLING):
            begun[key] = Spell("fault" if key is None else "wait", event.name, event.sample, n_samples)
    return [*spells, *begun.values()]


def _damaged(recording: Recording) -> InputError:
    return InputError(f'The session\'s journal in "{recording.path.name}" is damaged. Use another copy.')
