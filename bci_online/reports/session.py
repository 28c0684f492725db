"""The report of a recording: one of our sessions or calibration runs, or another program's cued trials."""

from pathlib import Path
from typing import Any

from bci_online.decoding.choice import default_profile
from bci_online.decoding.settings import Processing
from bci_online.paradigm.scores import score
from bci_online.reports import control_sections as control
from bci_online.reports import trouble_sections as trouble
from bci_online.reports.methods import methods_section, settings_section
from bci_online.reports.origins import was_fitted_on
from bci_online.reports.page import Facts, Note, Part, Section
from bci_online.reports.played import Played, had_feedback, header_text, live_trials, play, started
from bci_online.reports.request import Progress, Report, Request, stage
from bci_online.reports.rhythm_sections import measure_runs, rhythm_sections, rhythm_summary
from bci_online.reports.words import SIMULATED, cautions, clock, count, number, percent
from bci_online.runtime.replay import stored_settings
from bci_online.storage.readers import open_recording

_TOLD_BELOW = ("The cursor was held", "Void trials")


def session_report(path: Path, request: Request, progress: Progress) -> Report:
    recording = open_recording(path, request.reading)
    stored = (stored_settings(recording) or (None,))[0]
    profile = request.profile(stored) or default_profile(None, Processing(), None)
    played = play(recording, profile, request.cues, request.window_s, stage(progress, 0, 0.5))
    profile, result, runs = played.plan.profile, played.result, [played]
    rhythms = measure_runs(runs, profile, stage(progress, 0.5, 1))

    as_recorded = profile == stored and not request.cues and not request.window_s
    scored = had_feedback(recording) or not as_recorded
    kind = "replay" if not as_recorded else "session" if scored else "calibration run"
    warnings = [*[SIMULATED] * result.simulated, *_doubts(played, as_recorded, scored), *result.warnings]
    if scored:
        verdict, good = control.verdict(result.score)
    else:
        verdict = (
            f"A calibration run of {count(len(played.valid), 'valid trial')}, with no cursor and so no score."
        )
        good = False
    opening: list[Part] = [_facts(played, scored), Note(verdict, "good" if good else "info")]
    if kind == "replay":
        opening.append(Note(_what_was_replayed(played), "info"))
    opening += cautions(text for text in warnings if not text.startswith(_TOLD_BELOW))

    sections = [Section("Summary", opening)]
    if scored and result.trials:
        sections.append(control.accuracy_section(played))
    if scored and played.valid:
        sections.append(Section("Cursor paths", [control.paths_chart(runs)]))
    sections += [
        *rhythm_sections(rhythms),
        trouble.trouble_section(runs, scored),
        trouble.log_section(runs),
        trouble.timing_section(runs),
        methods_section(profile, runs, rhythms, scored),
        settings_section(profile, runs),
        *([control.trials_section(played)] if scored and result.trials else []),
    ]
    subject, when = header_text(recording, "subject"), started(recording)
    summary: dict[str, Any] = result.as_json() | {"confusion": control.confusion(result.trials)}
    summary["accuracy_interval"] = control.interval(result.score)
    if not scored:
        summary |= dict.fromkeys(
            ["accuracy", "accuracy_interval", "chance_limit", "itr_bits_per_min", "confusion"]
        )
        summary["trials"] = [{key: t[key] for key in ("cue_s", "target", "valid")} for t in summary["trials"]]
    summary |= {
        "kind": kind,
        "verdict": verdict,
        "subject": subject or None,
        "recording": str(recording.path),
        "warnings": list(dict.fromkeys(warnings)),
        "rhythms": rhythm_summary(rhythms),
        "troubles": trouble.troubles(runs),
        "timing": trouble.timing(runs),
    }
    about = [
        f"{when:%Y-%m-%d %H:%M}" if when else "",
        recording.path.name,
        f"{profile.decoder} decoder" * scored,
    ]
    return Report(
        f"{kind.capitalize()}: {subject or recording.path.stem}{' (simulated)' * result.simulated}",
        " · ".join(filter(None, about)),
        [section for section in sections if section.parts],
        summary,
    )


def _facts(played: Played, scored: bool) -> Facts:
    result, own = played.result, played.result.score
    figures = [
        ("Accuracy", percent(own.accuracy)),
        ("Chance limit", percent(own.chance_limit)),
        ("Transfer rate (bits/min)", number(own.itr_bits_per_min)),
    ]
    counts = [
        ("Valid trials", f"{own.n_trials} of {len(result.trials)}"),
        ("Length (min:s)", clock(result.n_samples / played.rate_hz)),
        ("Lost samples", str(result.lost_samples)),
    ]
    return Facts(figures * scored + counts)


def _what_was_replayed(played: Played) -> str:
    recording = played.recording
    if not (recording.log and had_feedback(recording)):
        return "This is a replay: the subject never saw this cursor."
    live = score(live_trials(recording), played.rate_hz)
    return (
        "This is a replay with other settings: the subject never saw this cursor. "
        f"The session itself had {count(live.hits, 'hit')} in {count(live.n_trials, 'trial')}."
    )


def _doubts(played: Played, as_recorded: bool, scored: bool) -> list[str]:
    recording, doubts = played.recording, []
    if scored and was_fitted_on(played.plan.profile, recording):
        doubts.append("The profile was fitted on this very recording, so its accuracy here is flattering.")
    if as_recorded and scored:
        live = live_trials(recording)
        decided = {
            trial.cue: trial.decision for trial in live if trial.end <= recording.n_samples - played.hop
        }
        if n := sum(
            decided.get(trial.cue, trial.decision) != trial.decision for trial in played.result.trials
        ):
            then = score(live, played.rate_hz)
            doubts.append(
                f"This page's replay decides {count(n, 'trial')} otherwise than the session did, which had "
                f"{then.hits} of {then.n_trials} right. The program or the channels' names have changed since."
            )
    return doubts
