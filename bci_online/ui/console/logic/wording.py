"""Figures and messages in the operator's words."""

import re
from collections.abc import Sequence
from pathlib import Path

from bci_online.decoding.fitting import DECODERS
from bci_online.decoding.profile import Profile
from bci_online.eeg.signal import Event, SignalInfo
from bci_online.errors import listing
from bci_online.paradigm.scores import Score
from bci_online.runtime import calibration
from bci_online.runtime.check.electrodes import ADVICE, GOOD, Electrode
from bci_online.runtime.check.monitor import Monitor
from bci_online.runtime.result import Result
from bci_online.runtime.session import Status
from bci_online.ui.console.logic.shelf import profile_title

NONE = "\u2013"
STATES = {
    GOOD: "Good",
    "railed": "Railed",
    "flat": "Flat",
    "offset": "Offset",
    "hum": "Mains hum",
    "noisy": "Noisy",
    "bridged": "Bridged",
}
# Where the console has what a message offers as an option.
_PLACES = {
    "rename": "Assign sites",
    "cap": "Cap",
    "rate": "Rate",
    "unit": "Unit",
    "extra": "Also sent",
    "events": "Cues",
    "markers": "Marker stream",
    "stream": "EEG stream",
    "online-reference": "Amplifier's reference",
    "reference": "Leads",
}
_DECODERS = {
    "power+plv": "power and synchrony",
    "power": "mu and beta power",
    "plv": "phase synchrony",
    "csp": "common spatial patterns",
    "riemann": "covariances",
    "auto": "the best for this cap",
}
_PHASES = {
    "instructions": "The subject reads the instructions",
    "paused": "Paused",
    "rest": "Break",
    "wait": "Waiting for a fault to pass",
    "done": "Finished",
}
_PAUSES = {"pause": ("Paused", "Going on"), "break": ("Break", "The break is over")}


def for_console(text: str) -> str:
    """Messages are worded for the command line. This adds where their options are here."""
    options = [name for name in dict.fromkeys(re.findall(r"(?<!\S)--([a-z-]+)", text)) if name in _PLACES]
    places = ", ".join(f"--{name} is \u201c{_PLACES[name]}\u201d" for name in options)
    return f"{text} (In step 1, {places}.)" if places else text


def clock(time_s: float) -> str:
    minutes, seconds = divmod(int(time_s), 60)
    return f"{minutes}:{seconds:02}"


def activity(phase: str, paused: bool) -> str:
    return _PHASES.get("paused" if paused and phase != "done" else phase, "Running")


def decoders() -> dict[str, str]:
    return {name: f"{name}: {_DECODERS[name]}" if name in _DECODERS else name for name in DECODERS}


def signal(info: SignalInfo) -> str:
    return f"{info.name}: {len(info.channels)} channels at {info.rate_hz:g} Hz."


def amplifier(monitor: Monitor | None, source: str) -> str:
    """CMS and battery, for a BioSemi."""
    if monitor and monitor.amplifier:
        cms, battery = monitor.amplifier
        return f"CMS {'in range' if cms else 'OUT OF RANGE'} \u00b7 battery {'good' if battery else 'LOW'}"
    return "CMS and battery: not known without Status" if monitor and source.startswith("biosemi:") else ""


def about(path: Path | None, profile: Profile) -> str:
    if path is None:
        return (
            "Built from other people's EEG. It adapts as the session goes; a calibration usually does better."
        )
    return f"{calibration.verdict(profile)} {calibration.description(profile)}"


def profile_in_use(path: Path | None, profile: Profile) -> str:
    return f"{profile_title(path)}. {calibration.description(profile)}"


def calibration_progress(status: Status, total: int | None) -> str:
    done = f"{status.score.n_trials} of {total}" if total else status.score.n_trials
    return f"Recording. {done} trials are done, after {clock(status.elapsed_s)}."


def against_chance(score: Score) -> str:
    return f"chance limit {score.chance_limit:.0%}" if score.chance_limit else "too few to beat chance"


def figures(status: Status | None, total: int | None) -> dict[str, tuple[str, str]]:
    """A value and a remark, by heading."""
    if status is None:
        return dict.fromkeys(("Trials", "Hits", "Transfer rate", "Latency", "Lost samples"), (NONE, ""))
    score, rate = status.score, status.score.itr_bits_per_min
    return {
        "Trials": (
            f"{score.n_trials} of {total}" if total else str(score.n_trials),
            clock(status.elapsed_s) + f" · {status.n_void} void" * bool(status.n_void),
        ),
        "Hits": (f"{score.hits} · {score.accuracy:.0%}", against_chance(score))
        if score.n_trials
        else (NONE, ""),
        "Transfer rate": (NONE if rate is None else f"{rate:.1f}", "bits a minute"),
        "Latency": (
            NONE if status.latency_ms is None else f"{status.latency_ms:.1f} ms",
            "sample to control",
        ),
        "Lost samples": (str(status.lost_samples), ""),
    }


def score_text(score: Score) -> str:
    if not score.n_trials:
        return "No trial was completed."
    return (
        f"{score.hits} of {score.n_trials} correct ({score.accuracy:.0%}; {against_chance(score)}), "
        f"{score.itr_bits_per_min:.1f} bits a minute."
    )


def outcome(result: Result) -> str:
    return f"{'Simulated subject: ' * result.simulated}{score_text(result.score)}"


def log_line(event: Event, rate_hz: float) -> str | None:
    """None for an event that the operator need not see."""
    text = None
    if event.kind == "result":
        ending = {"end": "done", "void": f"void ({event.data['void_reason']})"}.get(event.name, event.name)
        text = f"{event.data['target'].capitalize()} hand: {ending}"
    elif event.kind in ("suspend", "resume"):
        name = event.name.replace("_", " ")
        text = _PAUSES.get(event.name, (f"Fault: {name}", f"Fault over: {name}"))[event.kind == "resume"]
    elif event.kind == "note":
        text = f"Note: {event.name}"
    elif event.kind == "gain":
        text = f"Gain {event.data['gain']:g}"
    elif event.kind in ("gap", "overrun"):
        text = f"{event.data['lost']} samples lost"
    return text and f"{clock(event.sample / rate_hz)}   {text}"


def findings(electrodes: Sequence[Electrode]) -> list[tuple[str, str, str]]:
    """(state, which electrodes, what to do), the gravest first. The motor sites lead each list."""
    found = []
    for state, advice in ADVICE.items():
        faulty = [electrode for electrode in electrodes if electrode.state == state]
        faulty.sort(key=lambda electrode: electrode.name not in ("C3", "C4", "FCz"))
        if faulty:
            detail = f" ({faulty[0].detail})" if len(faulty) == 1 and faulty[0].detail else ""
            found.append((state, f"{STATES[state]}: {listing((e.name for e in faulty), 6)}{detail}", advice))
    return found


def tally(electrodes: Sequence[Electrode]) -> str:
    n_good = sum(electrode.state == GOOD for electrode in electrodes)
    return (
        f"All {n_good} are good" if n_good == len(electrodes) else f"{n_good} of {len(electrodes)} are good"
    )
