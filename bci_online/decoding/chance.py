"""What guessing achieves."""

from math import comb


def chance_limit(n_trials: int) -> float | None:
    """The least accuracy that is significant (exact binomial, one-sided, 5%). None if none would be."""
    tail, hits = 0, n_trials
    while hits >= 0 and 20 * (tail := tail + comb(n_trials, hits)) <= 2**n_trials:
        hits -= 1
    return (hits + 1) / n_trials if hits < n_trials else None
