"""The report of a recording: one of our sessions or calibration runs, or another program's cued trials."""

from pathlib import Path
from typing import Any

from bci_online.decoding.choice import default_profile
from bci_online.decoding.confounds import confound_warnings
from bci_online.decoding.settings import Processing
from bci_online.eeg.cues import CLASSES
from bci_online.paradigm.scores import score
from bci_online.reports import command_sections as commands
from bci_online.reports import control_sections as control
from bci_online.reports import trouble_sections as trouble
from bci_online.reports.methods import methods_section, settings_section
from bci_online.reports.origins import was_fitted_on
from bci_online.reports.page import Facts, Note, Part, Section
from bci_online.reports.played import Played, had_feedback, header_text, live_trials, play, started
from bci_online.reports.request import Progress, Report, Request, stage
from bci_online.reports.rhythm_sections import measure_runs, rhythm_sections, rhythm_summary
from bci_online.reports.words import SIMULATED, cautions, clock, count, number, percent, subtitle, title
from bci_online.runtime.replay import stored_settings
from bci_online.storage.readers import open_recording

_UNSCORED = "calibration run"
_TOLD_BELOW = ("The cursor was held", "Void trials")


def session_report(path: Path, request: Request, progress: Progress) -> Report:
    recording = open_recording(path, request.reading)
    stored = (stored_settings(recording) or (None,))[0]
    profile = request.profile(stored) or default_profile(None, Processing(), None)
    played = play(recording, profile, request.cues, request.window_s, stage(progress, 0, 0.5))
    profile, result, runs = played.plan.profile, played.result, [played]
    rhythms = measure_runs(runs, profile, stage(progress, 0.5, 1))

    as_recorded = profile == stored and not request.cues and not request.window_s
    kind = "replay" if not as_recorded else "session" if had_feedback(recording) else _UNSCORED
    paced = commands.commands_of(played)
    scored = kind != _UNSCORED and paced is None
    warnings = [*[SIMULATED] * result.simulated, *_doubts(played, kind, scored), *result.warnings]
    verdict = _verdict(played, scored)
    opening: list[Part] = [_facts(played, scored), verdict]
    if kind == "replay":
        opening.append(Note(_what_was_replayed(played), "info"))
    opening += cautions(text for text in warnings if not text.startswith(_TOLD_BELOW))

    sections = [Section("Summary", opening)]
    if paced:
        sections.append(commands.commands_section(played, paced))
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
    subject = header_text(recording, "subject")
    summary = _scores(played, scored) | {
        "kind": kind,
        "verdict": verdict.text,
        "subject": subject or None,
        "recording": str(recording.path),
        "warnings": list(dict.fromkeys(warnings)),
        "rhythms": rhythm_summary(rhythms),
        "troubles": trouble.troubles(runs),
        "timing": trouble.timing(runs),
    }
    return Report(
        title(kind, subject or recording.path.stem, result.simulated),
        subtitle(started(recording), recording.path.name, profile.decoder * (kind != _UNSCORED)),
        sections,
        summary,
    )


def _verdict(played: Played, scored: bool) -> Note:
    if scored and (share := _one_sided(played)) and not control.beats(played.result.score, share):
        text = f"{share:.0%} of the trials have the same cue, and the hits cannot tell control from a bias that way."
        return Note(text, "info")
    if scored:
        text, good = control.verdict(played.result.score)
        return Note(text, "good" if good else "info")
    if paced := commands.commands_of(played):
        return Note(commands.verdict(paced), "info")
    trials = count(len(played.valid), "valid trial")
    return Note(f"A calibration run of {trials}, with no cursor and so no score.", "info")


def _scores(played: Played, scored: bool) -> dict[str, Any]:
    """As `replay` prints them, less the decisions of a cursor that was never meant to make any."""
    result = played.result
    data = result.as_json()
    data |= {
        "confusion": control.confusion(result.trials),
        "accuracy_interval": control.interval(result.score),
    }
    if not scored:
        data |= dict.fromkeys(
            ["accuracy", "accuracy_interval", "chance_limit", "itr_bits_per_min", "confusion"]
        )
        data["trials"] = [
            {key: trial[key] for key in ("cue_s", "target", "valid")} for trial in data["trials"]
        ]
    return data


def _facts(played: Played, scored: bool) -> Facts:
    result, own = played.result, played.result.score
    facts = [
        ("Accuracy", percent(own.accuracy)),
        ("Chance limit", percent(own.chance_limit)),
        ("Bits a minute", number(own.itr_bits_per_min)),
    ] * scored
    if paced := commands.commands_of(played):
        facts += [("Commands", str(len(paced["commands"])))]
    if result.trials or not paced:
        facts += [("Valid trials", f"{own.n_trials}/{len(result.trials)}")]
    facts += [("Length (min:s)", clock(result.n_samples / played.rate_hz))]
    return Facts([*facts, ("Lost samples", str(result.lost_samples))])


def _what_was_replayed(played: Played) -> str:
    recording = played.recording
    if not (recording.log and had_feedback(recording)) or played.plan.self_paced:
        return "This is a replay: the subject never saw this cursor."
    live = score(live_trials(recording), played.rate_hz)
    return (
        "This is a replay with other settings: the subject never saw this cursor. "
        f"The session itself had {count(live.hits, 'hit')} in {count(live.n_trials, 'trial')}."
    )


def _one_sided(played: Played) -> float | None:
    """The commoner cue's share of the valid trials, if that alone would reach the chance limit."""
    limit, targets = played.result.score.chance_limit, [trial.target for trial in played.valid]
    return share if limit and (share := max(map(targets.count, CLASSES)) / len(targets)) >= limit else None


def _doubts(played: Played, kind: str, scored: bool) -> list[str]:
    recording, fit = played.recording, played.plan.profile.calibration
    doubts = [
        "The profile was fitted on a simulated subject." if text == SIMULATED else f"At calibration: {text}"
        for text in (fit.warnings if fit else ())
        if text not in played.result.warnings and not (text == SIMULATED and played.result.simulated)
    ]
    if scored and (share := _one_sided(played)):
        doubts.append(
            f"{share:.0%} of the valid trials have the same cue, so a cursor that always went one way "
            "would reach the chance limit."
        )
    doubts += confound_warnings(played.one_by_one(lead_s=2.0))
    if kind != _UNSCORED and was_fitted_on(played.plan.profile, recording):
        doubts.append("The profile was fitted on this very recording, so its accuracy here is flattering.")
    if kind == "session" and scored:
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
