"""Fit a profile to cued trials: the subject's bands, Fisher's discriminant, the cursor's offset and gain."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from sklearn.covariance import ledoit_wolf
from sklearn.model_selection import RepeatedStratifiedKFold

from bci_online.decoding import features
from bci_online.decoding.chance import chance_limit
from bci_online.decoding.pipeline import FeatureStream
from bci_online.decoding.profile import Calibration, Profile
from bci_online.decoding.settings import BETA_HZ, MU_HZ, Processing
from bci_online.dsp.hops import Hops
from bci_online.eeg.cues import CLASSES
from bci_online.eeg.signal import SignalInfo
from bci_online.errors import InputError, suggest

DECODERS = ("power+plv", "power", "plv")
MIN_TRIALS_PER_CLASS = 5
_MU_BANDS = (MU_HZ, (7.0, 11.0), (9.0, 13.0), (11.0, 15.0))
_BETA_BANDS = (BETA_HZ, (14.0, 22.0), (20.0, 28.0))
_CLEARLY_BETTER = 0.1  # in r², before a band displaces the standard one

Progress = Callable[[float], None]
"""Is told the fraction done."""


@dataclass(frozen=True)
class CuedRun:
    """A signal, and (class, first sample, last sample) for the feedback period of each of its trials."""

    info: SignalInfo
    pieces: Callable[[], Iterable[np.ndarray]]
    trials: Sequence[tuple[str, int, int]]
    gaps: Sequence[int] = ()
    warnings: Sequence[str] = ()


def check_decoder(name: str) -> None:
    if name not in DECODERS:
        raise InputError(f'There is no decoder "{name}". {suggest(name, DECODERS)}')


def check_signal(
    info: SignalInfo, decoder: str, processing: Processing, sites: tuple[str, ...] | None
) -> None:
    """Refuse a signal that could not be fitted, before a subject spends a calibration run on it."""
    FeatureStream(_unfitted(decoder, processing, sites), info.channels, info.rate_hz, f'"{info.name}"')


def fit(
    runs: Sequence[CuedRun],
    decoder: str,
    processing: Processing,
    sites: tuple[str, ...] | None = None,
    seed: int = 0,
    progress: Progress = lambda fraction: None,
) -> Profile:
    profile = _unfitted(decoder, processing, sites)
    mu_bands = [processing.mu_hz] if processing.mu_hz else list(_MU_BANDS)
    bands = mu_bands + ([processing.beta_hz] if processing.beta_hz else list(_BETA_BANDS))
    means, targets, warnings, references = [], [], [], set()
    for done, run in enumerate(runs):
        progress(done / len(runs))
        stream = FeatureStream(profile, run.info.channels, run.info.rate_hz, f'"{run.info.name}"', bands)
        for target, mean in _trial_means(run, stream):
            targets.append(target)
            means.append(mean)
        warnings += [*run.warnings, *stream.front.warnings]
        references.add(stream.plv_reference)
    _check_count(targets)
    measures = [i for i, name in enumerate(features.MEASURES) if name.split()[0] in decoder.split("+")]
    values, signs = np.array(means)[:, measures], np.where(np.array(targets) == CLASSES[0], 1.0, -1.0)
    hits = []
    for train, test in RepeatedStratifiedKFold(n_splits=5, n_repeats=5, random_state=seed).split(
        values, signs
    ):
        chosen, weights, offset = _fit(values[train], signs[train], len(mu_bands))
        hits += list((values[test][..., chosen].reshape(len(test), -1) @ weights - offset) * signs[test] > 0)
    chosen, weights, offset = _fit(values, signs, len(mu_bands))
    scores = values[..., chosen].reshape(len(values), -1) @ weights - offset
    names = [f"{band} {features.MEASURES[measure]}" for measure in measures for band in features.BANDS]
    progress(1.0)
    return profile.replace(
        processing=processing.replace(mu_hz=bands[chosen[0]], beta_hz=bands[chosen[1]]),
        plv_reference="recorded" if "recorded" in references else "POz",
        weights=dict(zip(names, weights.tolist(), strict=True)),
        offset=offset,
        gain=0.7 / float(np.sqrt(np.mean(scores**2))),
        calibration=Calibration(
            n_trials=len(signs),
            accuracy=float(np.mean(hits)),
            chance_limit=chance_limit(len(signs)),
            recordings=tuple(run.info.name for run in runs),
            warnings=tuple(dict.fromkeys(warnings)),
        ),
    )


def _unfitted(decoder: str, processing: Processing, sites: tuple[str, ...] | None) -> Profile:
    check_decoder(decoder)
    fields = {"decoder": decoder, "processing": processing, "sites": sites, "weights": {"mu power C3": 0}}
    return Profile.model_validate(fields)


def _check_count(targets: Sequence[str]) -> None:
    counts = {name: targets.count(name) for name in CLASSES}
    if min(counts.values()) < MIN_TRIALS_PER_CLASS:
        found = " and ".join(f"{count} {name}" for name, count in counts.items())
        raise InputError(
            f"Too few trials to calibrate: {found} are usable, and {MIN_TRIALS_PER_CLASS} of each are needed. "
            "Record more trials, or give more recordings."
        )


def _trial_means(run: CuedRun, stream: FeatureStream) -> Iterable[tuple[str, np.ndarray]]:
    hop = stream.front.hop
    hops, breaks = Hops(hop, len(run.info.channels)), {sample // hop for sample in run.gaps}
    stream_values: list[np.ndarray | None] = []
    for piece in run.pieces():
        for samples in hops.split(piece):
            if len(stream_values) in breaks:
                stream.interrupt()
            stream_values.append(stream.step(samples))
    for target, start, end in run.trials:
        clean = [values for values in stream_values[start // hop : end // hop] if values is not None]
        if 2 * len(clean) * hop > end - start:
            yield target, np.mean(clean, axis=0)


def _fit(values: np.ndarray, signs: np.ndarray, n_mu: int) -> tuple[list[int], np.ndarray, float]:
    """The chosen two of the bands in (trials, measures, bands), and the discriminant's weights and offset."""
    standard = (values - values.mean(axis=0)) / (values.std(axis=0) + 1e-12)
    standard = np.concatenate([standard, standard[:, :1] - standard[:, 1:2]], axis=1)
    standard /= standard.std(axis=0) + 1e-12
    r2 = (np.tensordot(signs / signs.std(), standard, 1) ** 2).max(axis=0) / len(signs) ** 2
    r2[[0, n_mu]] += _CLEARLY_BETTER
    chosen = [int(r2[:n_mu].argmax()), n_mu + int(r2[n_mu:].argmax())]
    rows = values[..., chosen].reshape(len(values), -1)
    up, down = rows[signs > 0].mean(axis=0), rows[signs < 0].mean(axis=0)
    within = rows - np.where(signs[:, None] > 0, up, down)
    spread = within.std(axis=0) + 1e-9
    covariance = ledoit_wolf(within / spread, assume_centered=True)[0] + 1e-3 * np.eye(len(spread))
    weights = np.linalg.solve(covariance, (up - down) / spread) / spread
    return chosen, weights, float(weights @ (up + down) / 2)
