"""The papers' methods on made-up arrays: with an answer planted, and with none."""

import warnings

import numpy as np
import pytest
from scipy import stats
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from bci_online.eeg.groups import VOTE_SITES
from bci_online.eeg.sites import MOTOR_SITES
from bci_online.errors import InputError
from bci_online.studies import clusters, phase, reference, synchrony, synchrony_rate, two_level_svm, vote
from bci_online.studies.validation import class_means, fisher_accuracy, repeated_folds

RATE_HZ, MU_HZ = 100.0, (8, 12)
SITES = (*MOTOR_SITES, "Fz", "POz")
LABELS = np.arange(80) % 2


def noise(seed=0, sites=SITES, n_samples=300):
    return np.random.default_rng(seed).normal(size=(len(LABELS), n_samples, len(sites)))


def coupled(groups, sites=SITES, gain=1.0):
    """Noise in which each class's group of sites shares a source. Their power stays as it was."""
    trials = noise(sites=sites)
    for label, group in enumerate(groups):
        where = np.ix_(label == LABELS, range(trials.shape[1]), [sites.index(site) for site in group])
        trials[where] = (trials[where] + gain * noise(1, "x")[label == LABELS]) / np.hypot(1, gain)
    return trials


def at_chance(accuracy):
    return abs(accuracy - 0.5) < 0.17  # three standard errors for 80 trials


def test_plv_agrees_with_hypyp():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        from hypyp.sync import PLV
    signals = phase.analytic(coupled([["C3", "FCz"], ["C4", "FCz"]])[:6], MU_HZ, RATE_HZ)
    theirs = PLV().compute(signals.swapaxes(1, 2)[:, None], signals.shape[1], (0, 1, 3, 2))[:, 0]
    np.testing.assert_allclose(phase.all_pairs_plv(signals), theirs, atol=1e-6)
    np.testing.assert_allclose(phase.plv(signals, SITES, [(SITES[1], SITES[7])])[:, 0], theirs[:, 1, 7])


def test_a_flat_channel_is_locked_to_nothing():
    signals = phase.analytic(noise()[:2] * (np.arange(len(SITES)) > 0), MU_HZ, RATE_HZ)
    assert not phase.all_pairs_plv(signals)[:, 0].any()


def test_fisher_accuracy_agrees_with_scikit_learn():
    features = noise()[:, 0, :4] + 0.5 * LABELS[:, None]
    model = LinearDiscriminantAnalysis(priors=[0.5, 0.5])
    folds = repeated_folds(LABELS, 2, 10, 0)
    scores = [model.fit(features[a], LABELS[a]).score(features[b], LABELS[b]) for a, b in folds]
    assert fisher_accuracy(features, LABELS, 2).mean == pytest.approx(np.mean(scores))
    with pytest.raises(InputError, match="3 and 2 trials"):
        fisher_accuracy(features[:5], LABELS[:5])


def test_a_choice_among_many_is_made_without_the_test_trials():
    choices = noise(n_samples=60)[..., :3].swapaxes(0, 1).copy()
    assert at_chance(fisher_accuracy(choices, LABELS, 2).mean)
    choices[17] += 3 * LABELS[:, None]
    assert fisher_accuracy(choices, LABELS, 1).mean > 0.95


def synchrony_of(trials):
    trials[..., SITES.index("POz")] = 0
    features = synchrony.synchrony_features(phase.analytic(trials, MU_HZ, RATE_HZ), SITES)
    return features, {k: v.mean for k, v in synchrony.synchrony_accuracy(features, LABELS, 2).items()}


def test_synchrony_finds_each_scale_where_it_was_planted():
    features, accuracy = synchrony_of(coupled([["C4", "FCz"], ["C3", "FCz"]], gain=2))
    assert min(accuracy["large"], accuracy["large+local"], accuracy["power+large"]) > 0.9
    assert at_chance(accuracy["local"])
    assert list(class_means(features["large"], LABELS).argmax(axis=1)) == [1, 0]
    _, accuracy = synchrony_of(coupled([["C4", "C2", "C6", "CP4"], ["C3", "C1", "C5", "CP3"]], gain=2))
    assert accuracy["local"] > 0.9
    assert at_chance(accuracy["large"])


def test_synchrony_is_at_chance_on_noise():
    subjects = [synchrony_of(noise(seed))[1] for seed in range(5)]
    for name in synchrony.FEATURE_SETS:
        assert np.mean([accuracy[name] for accuracy in subjects]) == pytest.approx(0.5, abs=0.1)


@pytest.mark.parametrize("gain", [0, 3])
def test_only_the_fcz_reference_turns_coupling_into_power(gain):
    signals = phase.analytic(coupled([["C4", "FCz"], ["C3", "FCz"]], gain=gain), MU_HZ, RATE_HZ)
    ear, fcz = (
        reference.lead_score(reference.motor_leads(signals, SITES, name), LABELS, 2)
        for name in ("ear", "FCz")
    )
    assert at_chance(ear[0].mean)
    assert ear[1] < 0.1
    assert (fcz[0].mean > 0.95 and fcz[1] > 0.7) if gain else (at_chance(fcz[0].mean) and fcz[1] < 0.1)


def test_common_average_removes_what_all_share_and_phase_shift_has_its_sign():
    signals = phase.analytic(noise(), MU_HZ, RATE_HZ)
    clean, soiled = (reference.motor_leads(s, SITES, "average") for s in (signals, signals + noise(1, "x")))
    np.testing.assert_allclose(clean, soiled, atol=1e-12)
    signals[..., SITES.index("FCz")] = signals[..., SITES.index("C3")] * np.exp(0.4j)
    signals[..., SITES.index("C4")] = signals[..., SITES.index("C3")] * np.exp(0.2j)
    shift = reference.phase_shift(signals, SITES)
    assert (shift.mean, shift.sd) == pytest.approx((0.3, 0.1), abs=0.001)


@pytest.mark.parametrize("gain", [0, 2])
def test_vote(gain):
    groups = [["FCz", "Cz", "CPz", *side] for side in (["FC4", "C4", "CP4"], ["FC3", "C3", "CP3"])]
    task, rest = (
        vote.vote_plv(trials, VOTE_SITES, vote.BANDS_HZ["beta"], RATE_HZ)
        for trials in (coupled(groups, VOTE_SITES, gain), noise(2, VOTE_SITES))
    )
    accuracy = np.mean(vote.decide(task, rest) == LABELS)
    assert accuracy == 1 if gain else at_chance(accuracy)


def test_five_votes_are_a_majority():
    rises = np.c_[np.zeros((2, 9)), np.where(np.arange(9) < [[5], [4]], 0.1, -0.3)]
    assert list(vote.decide(rises + 0.5, np.full(18, 0.5))) == [0, 1]


def test_synchrony_rate_follows_its_definition():
    signals = phase.analytic(noise(sites="abcd", n_samples=350)[:2], (8, 20), RATE_HZ)
    rates, plvs = (
        synchrony_rate.synchrony_rates(signals, RATE_HZ),
        synchrony_rate.window_plvs(signals, RATE_HZ),
    )
    assert rates.shape == plvs.shape == (2, 6, 6)
    difference = np.exp(1j * (np.angle(signals[1, :, 1]) - np.angle(signals[1, :, 3])))
    for window, start in enumerate(range(0, 300, 50)):
        micro = [abs(difference[start + i : start + i + 25].mean()) >= 0.5 for i in range(76)]
        assert rates[1, window, 4] == pytest.approx(np.mean(micro), abs=1e-6)
        assert plvs[1, window, 4] == pytest.approx(abs(difference[start : start + 100].mean()), abs=1e-6)


@pytest.mark.parametrize("rate_hz", [100, 125, 128, 160, 250.3])
def test_a_full_trial_has_six_windows_at_any_rate(rate_hz):
    assert len(synchrony_rate.windows(round(3.5 * rate_hz), rate_hz)) == 6


@pytest.mark.parametrize("gain", [0, 1.5])
def test_synchrony_rate_is_tested_and_classified(gain):
    trials = coupled([SITES[:2], SITES[1:3]], gain=gain)
    rates = synchrony_rate.synchrony_rates(phase.analytic(trials, (4, 40), RATE_HZ), RATE_HZ)
    signs = synchrony_rate.randomisation_test(rates, LABELS)
    folds = repeated_folds(LABELS, 3, 2, 0)
    choices = np.array([np.random.default_rng(0).permutation(rates), rates])
    errors, chosen = zip(*(two_level_svm.two_level_errors(choices, LABELS, f) for f in folds), strict=True)
    covariances = two_level_svm.growing_covariances(trials, [300])
    csp = np.mean([two_level_svm.csp_errors(covariances, LABELS, fold) for fold in folds])
    if gain:
        assert (signs[:, 0] == 1).all()
        assert (signs[:, len(SITES) - 1] == -1).all()
        assert set(chosen) == {1}
        assert max(np.mean(errors, axis=0)[-1], csp) < 0.05
    else:
        assert 0.002 < np.abs(signs).mean() < 0.025
        assert all(map(at_chance, [*np.mean(errors, axis=0), csp]))


def test_features_that_never_vary_are_neither_significant_nor_fatal():
    rates = np.ones((len(LABELS), 2, 3), np.float32)
    assert not synchrony_rate.randomisation_test(rates, LABELS).any()
    errors, _ = two_level_svm.two_level_errors(rates[None], LABELS, repeated_folds(LABELS, 1, 2, 0)[0])
    assert list(errors) == [0.5, 0.5]


def test_t_tests():
    first, second = noise()[:2, :100, 0]
    plain, corrected = two_level_svm.compare_errors(first + 0.6, second)
    assert plain == pytest.approx(stats.ttest_rel(first + 0.6, second).pvalue)
    assert plain < 0.01 < corrected
    assert two_level_svm.compare_errors(first, first) == (1, 1)


def test_planted_clusters_are_found_whatever_the_phase():
    shifts = np.array([0, 2.5, 0.05, 2.55, -0.05, 4.3, 0.1, 0])
    waves = np.cos(2 * np.pi * 12 * np.arange(300)[:, None] / RATE_HZ + shifts)
    trials = 5000 + waves + 0.1 * noise(sites=shifts)[:1]
    trials[..., -1] = 0
    found = clusters.cluster_channels(clusters.morlet_phasors(trials, 12, RATE_HZ)[0, 50:250])
    assert (found == [1, 2, 1, 2, 1, 0, 1, 0]).all()
    found[:10] = 3
    assert clusters.cluster_modes(found, 50).tolist() == [[1, 2, 1, 2, 1, 0, 1, 0]] * 4


def test_noise_has_the_resultant_of_chance_and_only_tight_passing_clusters():
    phasors = clusters.morlet_phasors(noise()[:20], 12, RATE_HZ)[:, ::10]
    assert clusters.resultant_length(phasors).mean() == pytest.approx(
        np.sqrt(np.pi / 4 / len(SITES)), rel=0.1
    )
    found = clusters.cluster_channels(phasors).reshape(-1, len(SITES))
    for instant, labels in zip(phasors.reshape(found.shape), found, strict=True):
        assert list(sizes := np.bincount(labels)[1:]) == sorted(sizes, reverse=True)
        assert all(abs(instant[labels == n].mean()) >= clusters.THRESHOLD for n in set(labels) - {0})
    assert np.mean(found == 1, axis=0).max() < 0.4
