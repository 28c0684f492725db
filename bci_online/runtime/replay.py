"""Take a recording through the engine."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from bci_online.decoding.choice import unacquainted
from bci_online.decoding.profile import Profile
from bci_online.decoding.starter import FINGERPRINT_SAMPLES
from bci_online.eeg.cues import CLASSES, CueMap
from bci_online.eeg.signal import Event
from bci_online.errors import InputError
from bci_online.paradigm.engine import OUTPUT_KINDS, Step
from bci_online.paradigm.protocol import Protocol
from bci_online.paradigm.trial import DEFAULT_WINDOW_S, planned
from bci_online.runtime.plan import Plan
from bci_online.runtime.result import Result, result_of
from bci_online.storage.profiles import parse_profile
from bci_online.storage.recording import Recording

Script = list[tuple[int, Event]]


def stored_settings(recording: Recording) -> tuple[Profile, Protocol] | None:
    """The profile and protocol that one of our sessions ran with."""
    if recording.log is None:
        return None
    header, origin = recording.log.header, f'in "{recording.path.name}"'
    protocol = Protocol.parse(
        header.get("protocol"), f"The protocol {origin}", "Use another copy of the file."
    )
    return parse_profile(header.get("profile"), f"The profile {origin}"), protocol


def script_of(
    recording: Recording, cues: CueMap | None = None, window_s: tuple[float, float] | None = None
) -> Script:
    """The events that drive the engine through a recording: a session's journal, or another program's cues.

    On a journal, `window_s` retimes its trials, and `cues` relabels them or names other markers as the cues.
    """
    rate_hz, log = recording.info.rate_hz, recording.log
    if log is None:
        script = [(event.sample, event) for event in recording.events]
        script += [(m.sample, Event(m.sample, "void", "void")) for m in recording.markers if m.name == "void"]
        if cues == {}:  # self-paced, with nothing to score the commands by
            return script
    else:
        script = [(at, event) for at, event in log.journal if event.kind not in OUTPUT_KINDS]
        _check(script, recording)
        if cues is None or set(cues) <= set(CLASSES):
            return [(at, _changed(event, cues, window_s, rate_hz)) for at, event in script]
        script = [(at, event) for at, event in script if event.kind not in ("trial", "done", "void")]
    cues = recording.cues(cues)
    # Some files hold each cue twice, as an annotation and in a trigger channel.
    starts = dict.fromkeys((m.sample, cues[m.name]) for m in recording.markers if m.name in cues)
    window_s = window_s or recording.window_s or DEFAULT_WINDOW_S
    return script + [(cue, planned(name, cue, window_s, rate_hz)) for cue, name in starts]


def _changed(
    event: Event, cues: CueMap | None, window_s: tuple[float, float] | None, rate_hz: float
) -> Event:
    if event.kind != "trial":
        return event
    target = (cues or {}).get(event.name, event.name)
    return planned(target, event.sample, window_s, rate_hz) if window_s else replace(event, name=target)


def _check(script: Script, recording: Recording) -> None:
    needs = {"trial": ("feedback", "end"), "gap": ("lost",), "overrun": ("lost",), "gain": ("gain",)}
    for _, event in script:
        whole = all(isinstance(event.data.get(key), int | float) for key in needs.get(event.kind, ()))
        if not whole or (event.kind == "trial" and event.data["end"] <= event.data["feedback"]):
            raise InputError(
                f'The session\'s journal in "{recording.path.name}" is damaged. Use another copy.'
            )


def replay_plan(
    recording: Recording,
    profile: Profile | None = None,
    cues: CueMap | None = None,
    window_s: tuple[float, float] | None = None,
    protocol: Protocol | None = None,
) -> Plan:
    """`profile` may be left out for one of our own recordings, which holds the one that it ran with."""
    stored = stored_settings(recording)
    if stored:
        profile, protocol = profile or stored[0], protocol or stored[1]
    if profile is None:
        raise InputError(f'"{recording.path.name}" holds no profile. Give one with --profile.')
    profile = unacquainted(profile, recording.info, recording.read(0, FINGERPRINT_SAMPLES))
    script, paced = (
        script_of(recording, cues, window_s),
        bool(recording.log and recording.log.header.get("self_paced")),
    )
    return Plan(profile, protocol or Protocol(), script=script, self_paced=paced)


def replay(
    recording: Recording, plan: Plan, on_steps: Callable[[Sequence[Step]], None] = lambda steps: None
) -> Result:
    """At full speed, in this thread. `on_steps` is given the control signal and the cursor's path."""
    events: list[Event] = []
    engine = plan.engine(recording.info, lambda at, event: events.append(event))
    for piece in recording.pieces():
        on_steps(engine.push(piece))
    engine.finish()
    return result_of(engine, events, recording.warnings, simulated=recording.simulated)
