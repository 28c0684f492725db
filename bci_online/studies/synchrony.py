"""Large-scale and local-scale phase synchrony (Wang, Hong, Gao and Gao, IEEE EMBS 2006)."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from bci_online.eeg.groups import CENTRES, LARGE_SCALE_PAIRS, local_group
from bci_online.studies.phase import log_power, plv
from bci_online.studies.validation import Score, fisher_accuracy

FEATURE_SETS = ("large", "local", "large+local", "power", "power+large")


def synchrony_features(signals: np.ndarray, sites: Sequence[str]) -> dict[str, np.ndarray]:
    """The paper's features, each (n_trials, n), from analytic signals. It refers them to POz first.

    `large` is the PLV of FCz-C3, FCz-C4 and C3-C4. `local` is the mean PLV of the ten pairs around C3, C4
    and FCz; it is absent where the cap is too sparse. `power` is the log power of C3-FCz and C4-FCz.
    """
    if "POz" in sites:
        signals = signals - signals[..., [sites.index("POz")]]
    motor = signals[..., [sites.index(site) for site in CENTRES]]
    features = {
        "large": plv(signals, sites, LARGE_SCALE_PAIRS),
        "power": log_power(motor[..., :2] - motor[..., 2:]),
    }
    groups = [group for centre in CENTRES if (group := local_group(centre, sites))]
    if len(groups) == len(CENTRES):
        local = [plv(signals, sites, combinations(group, 2)).mean(axis=1) for group in groups]
        features["local"] = np.column_stack(local)
    return features


def synchrony_accuracy(
    features: dict[str, np.ndarray], labels: np.ndarray, repeats: int = 10, seed: int = 0
) -> dict[str, Score]:
    """Tables I and II: cross-validated accuracy of each of `FEATURE_SETS` that `features` allow."""
    return {
        name: fisher_accuracy(np.concatenate([features[p] for p in parts], axis=-1), labels, repeats, seed)
        for name in FEATURE_SETS
        if set(parts := name.split("+")) <= set(features)
    }
