"""Find the recordings that a profile was fitted on. They are known by their names and their number of trials."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from bci_online.decoding.profile import Profile
from bci_online.eeg.cues import CueMap
from bci_online.errors import InputError
from bci_online.reports.request import Request
from bci_online.runtime.calibration import cued_run
from bci_online.storage.readers import open_recording
from bci_online.storage.recording import Recording


@dataclass(frozen=True)
class Origin:
    cues: CueMap | None
    window_s: tuple[float, float] | None


@dataclass(frozen=True)
class Found:
    """`problems` has a sentence for each recording that is not among `recordings`."""

    recordings: list[tuple[Recording, Origin]]
    problems: list[str]


def was_fitted_on(profile: Profile, recording: Recording) -> bool:
    return bool(profile.calibration and recording.info.name in profile.calibration.recordings)


def find_recordings(profile: Profile, path: Path, request: Request) -> Found:
    """`path` is the profile's."""
    fit, recordings, n_trials = profile.calibration, [], 0
    for name in fit.recordings if fit else ():
        candidate = next((found for found in _candidates(name, path, request) if found.name == name), None)
        if candidate is None:
            return Found([], [f'"{name}" was not found.'])
        try:
            recording = open_recording(candidate, request.reading)
            n_trials += len(cued_run(recording, request.cues, request.window_s).trials)
        except InputError as error:
            return Found([], [str(error)])
        recordings.append((recording, Origin(request.cues, request.window_s)))
    if fit and n_trials != fit.n_trials + fit.n_left_out:
        return Found([], [f"The files of its recordings' names hold {n_trials} trials, so they are others."])
    return Found(recordings, [])


def _candidates(name: str, profile: Path, request: Request) -> Iterator[Path]:
    named = [path for path in request.recordings if not path.is_dir()]
    yield from sorted(named, key=lambda path: path.name != name)
    if Path(name).name != name:  # a name from a file must not lead out of these folders
        return
    home, seen = profile.resolve().parent, {path.resolve() for path in named}
    for root, depth in [
        *((folder, 4) for folder in request.recordings),  # as deep as BIDS
        (home, 1),
        (home.parent, 1),  # the subject's other days
        (Path(), 0),
        (request.data_dir, 2),
    ]:
        for candidate in _below(root, name, depth):
            if candidate.resolve() not in seen:
                seen.add(candidate.resolve())
                yield candidate


def _below(folder: Path, name: str, depth: int) -> Iterator[Path]:
    try:
        if (folder / name).is_file():
            yield folder / name
        inner = sorted(path for path in folder.iterdir() if path.is_dir()) if depth else []
    except (OSError, ValueError):
        return
    for path in inner:
        yield from _below(path, name, depth - 1)
