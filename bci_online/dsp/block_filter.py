"""Filtering and decimation of one hop as a single matrix product."""

from collections.abc import Sequence

import numpy as np
from scipy import signal

from bci_online.dsp.design import tap_samples


class BlockFilter:
    """Runs several filters over the same signals, a hop at a time.

    A filter is linear, so its next state and its outputs are one fixed matrix times its state and the new
    samples. Each of `chains` is a cascade of real or complex sections that must block DC: the first sample
    is subtracted from all that follow, which equals starting from that sample's steady state.
    """

    def __init__(self, chains: Sequence[np.ndarray], hop: int, n_signals: int) -> None:
        self._hop = hop
        self._shape = (n_signals, len(chains), -1)
        self._matrix = _step_matrix(chains, hop)
        self._n_states = len(self._matrix) - hop
        self._input = np.zeros((n_signals, len(self._matrix)))
        self._states, self._samples = self._input[:, : self._n_states], self._input[:, self._n_states :].T
        self._origin: np.ndarray | None = None

    def step(self, samples: np.ndarray) -> np.ndarray:
        """Filter (hop, n_signals) samples. Returns complex (n_signals, n_chains, n_taps)."""
        if self._origin is None:
            self._origin = np.tile(
                samples[0], (self._hop, 1)
            )  # in full, as broadcasting costs more than this
        self._samples[...] = samples - self._origin
        result = self._input.dot(self._matrix)
        self._states[...] = result[:, : self._n_states]
        return result[:, self._n_states :].view(complex).reshape(self._shape)

    def reset(self) -> None:
        self._input[:] = 0
        self._origin = None

    def retune(self, chains: Sequence[np.ndarray]) -> None:
        """Change to chains of the same build, keeping the state."""
        self._matrix = _step_matrix(chains, self._hop)


def _step_matrix(chains: Sequence[np.ndarray], hop: int) -> np.ndarray:
    """Real (states + hop, states + outputs), with each output's real and imaginary parts side by side."""
    parts = [_responses(np.asarray(chain, dtype=complex), hop) for chain in chains]
    n_states = sum(states.shape[1] for states, _ in parts)
    width = parts[0][1].shape[1]
    matrix = np.zeros((n_states + hop, n_states + len(parts) * width))
    first = 0
    for index, (states, outputs) in enumerate(parts):
        own = np.arange(first, first + states.shape[1])
        rows = np.r_[own, n_states : n_states + hop]
        matrix[np.ix_(rows, own)] = states
        matrix[rows, n_states + index * width : n_states + (index + 1) * width] = outputs
        first += len(own)
    return matrix


def _responses(sections: np.ndarray, hop: int) -> tuple[np.ndarray, np.ndarray]:
    """One chain's state and outputs after a hop, for each unit state and then each unit sample."""
    # A state has an imaginary part only from the first complex section on.
    is_complex = np.repeat(np.cumsum(sections.imag.any(axis=1)) > 0, 2)
    units = np.eye(len(is_complex))
    basis = np.vstack([units, 1j * units[is_complex]])
    start = np.vstack([basis, np.zeros((hop, len(units)))]).reshape(-1, len(sections), 2)
    samples = np.vstack([np.zeros((len(basis), hop)), np.eye(hop)]).astype(complex)
    outputs, end = signal.sosfilt(sections, samples, zi=start.transpose(1, 0, 2))
    end = end.transpose(1, 0, 2).reshape(len(samples), -1)
    taps = np.ascontiguousarray(outputs[:, tap_samples(hop)])
    return np.hstack([end.real, end.imag[:, is_complex]]), taps.view(float)
