"""What the subject should see at one moment."""

from dataclasses import dataclass

from bci_online.paradigm.directors import BREAK
from bci_online.paradigm.engine import Engine
from bci_online.paradigm.self_paced import CLIMB_PER_S, CURSOR_X, SelfPacedEngine

PAUSE = "pause"
_MARK_S = 1.5
_READ_S = 2.5


@dataclass(frozen=True)
class Scene:
    """`phase` is `instructions`, `blank`, `cue`, `feedback`, `result`, `paused`, `rest`, `wait` or `done`.

    The cursor's x runs from 0 to 1. Its y is 1 at the upper target and -1 at the lower one.
    """

    phase: str = "blank"
    sample: int = 0
    target: str | None = None
    cue: int | None = None  # the sample of the cue that is shown
    cursor: tuple[float, float] | None = None
    velocity_per_s: tuple[float, float] = (0.0, 0.0)
    hit: bool | None = None
    score: tuple[int, int] | None = None  # hits, trials


def scene_of(engine: Engine, control: float, lead_in_s: float | None = None, over: bool = False) -> Scene:
    """Instructions are shown at the start if there is a `lead_in_s`."""
    clock = engine.clock
    if over or engine.suspended:
        valid = [trial for trial in engine.trials if trial.valid]
        scored = engine.feedback and valid and not isinstance(engine, SelfPacedEngine)
        score = (sum(trial.hit for trial in valid), len(valid)) if scored else None
        phase = "paused" if PAUSE in engine.suspended else "rest" if BREAK in engine.suspended else "wait"
        return Scene("done" if over else phase, clock, score=score)
    if isinstance(engine, SelfPacedEngine):
        command, cursor = engine.command, (CURSOR_X, engine.cursor_y)
        if command is None:
            return Scene("blank", clock, cursor=cursor)
        return Scene("feedback", clock, command.name, command.sample, cursor, (0.0, control * CLIMB_PER_S))
    for trial in reversed(engine.active):
        if trial.cued and trial.moving and engine.feedback:
            speed = engine.rate_hz / (trial.end - trial.feedback)
            cursor = (trial.cursor_x(clock), trial.cursor_y)
            return Scene("feedback", clock, trial.target, trial.cue, cursor, (speed, control * speed))
        if trial.cued:
            return Scene("cue", clock, trial.target, trial.cue, (0.0, 0.0) if engine.feedback else None)
    if engine.trials and engine.feedback and not engine.active:
        last = engine.trials[-1]
        if last.valid and clock < last.end + _MARK_S * engine.rate_hz:
            return Scene("result", clock, last.target, last.cue, (1.0, last.cursor_y), hit=last.hit)
    starting = lead_in_s is not None and not engine.trials and clock < (lead_in_s + _READ_S) * engine.rate_hz
    return Scene("instructions" if starting else "blank", clock)
