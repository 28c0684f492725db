"""From recordings to the trials that a profile is fitted on."""

from bci_online.decoding.fitting import CuedRun
from bci_online.decoding.profile import Profile
from bci_online.eeg.cues import CueMap
from bci_online.paradigm.dry_run import valid_trials
from bci_online.runtime.replay import script_of
from bci_online.storage.recording import Recording


def cued_run(
    recording: Recording, cues: CueMap | None = None, window_s: tuple[float, float] | None = None
) -> CuedRun:
    """The trials that a replay would count: none that a pause, a gap or the operator made void."""
    script = script_of(recording, cues, window_s)
    trials = valid_trials(script, recording.info, recording.n_samples)
    gaps = [at for at, event in script if event.kind == "gap"]
    spans = [(trial.target, trial.feedback, trial.end) for trial in trials]
    return CuedRun(recording.info, recording.pieces, spans, gaps, recording.warnings)


def verdict(profile: Profile) -> str:
    """How a calibration went, in plain words."""
    fit = profile.calibration
    if fit is None:
        return "This profile was not calibrated on the subject."
    limit = f"the chance limit of {fit.chance_limit:.0%}" if fit.chance_limit else "any chance limit"
    figure = f"Cross-validated accuracy is {fit.accuracy:.0%} on {fit.n_trials} trials"
    if not fit.has_control:
        return (
            f"No control yet. {figure}, under {limit}: the cursor would move at random. Check the electrodes "
            "at C3, C4 and FCz, ask the subject to feel the movement rather than picture it, and calibrate again."
        )
    return f"{'Good' if fit.accuracy >= 0.8 else 'Some'} control. {figure}, against {limit}."
