"""What one sample of ActiView's stream holds, and its bytes."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from bci_online.eeg import caps
from bci_online.errors import InputError, suggest

UV_PER_COUNT = 1 / 32
RATES_HZ = tuple(256 * 2**power for power in range(7))
# After the cap's channels come these groups, each if it is ticked, in this order.
_GROUPS = {
    "ex": [f"EX{n}" for n in range(1, 9)],
    "sensors": ["GSR1", "GSR2", "Erg1", "Erg2", "Resp", "Plet", "Temp"],
    "jazz": [f"Jazz{n}" for n in range(1, 10)],
    "aib": [f"AIB{n}" for n in range(1, 33)],
    "status": ["Status"],
}
_SPELLINGS = {"sensor": "sensors", "exg": "ex", "trigger": "status", "triggers": "status"}


@dataclass(frozen=True)
class Layout:
    """A `cap` of 0 is the EX electrodes alone, and one of 8 the first eight pins."""

    cap: int
    extra: frozenset[str] = frozenset()

    @classmethod
    def parse(cls, cap: int, extra: str) -> "Layout":
        words = {_SPELLINGS.get(word, word) for word in extra.lower().replace(",", " ").split()} - {"none"}
        for word in words - _GROUPS.keys():
            raise InputError(f'--extra: ActiView sends no group "{word}". {suggest(word, _GROUPS)}')
        layout = cls(cap, frozenset(words))
        if len(layout.labels) < 8:
            raise InputError("--cap 0 leaves no electrodes. Add --extra ex, or give the cap's size.")
        return layout

    @property
    def labels(self) -> list[str]:
        pins = caps.pins(16)[: self.cap] if self.cap in (0, 8) else caps.pins(self.cap)
        return pins + [label for group, labels in _GROUPS.items() if group in self.extra for label in labels]

    @property
    def has_status(self) -> bool:
        return "status" in self.extra

    def __str__(self) -> str:
        return f"--cap {self.cap} --extra {','.join(g for g in _GROUPS if g in self.extra) or 'none'}"


def layouts_of(n_channels: int) -> list[Layout]:
    """The layouts with that many channels, the simplest first."""
    extras = [frozenset(groups) for n in range(len(_GROUPS) + 1) for groups in combinations(_GROUPS, n)]
    found = [Layout(cap, extra) for extra in extras for cap in (*caps.CAPS, 8, 0)]
    fitting = [layout for layout in found if len(layout.labels) == n_channels]
    return sorted(fitting, key=lambda layout: (bool(layout.extra & {"jazz", "aib"}), -layout.cap))


def decode(data: bytes | bytearray | memoryview) -> np.ndarray:
    """The whole 24-bit words in `data`: little-endian, two's complement."""
    n_words = len(data) // 3
    padded = np.zeros((n_words, 4), np.uint8)
    padded[:, 1:] = np.frombuffer(data, np.uint8, 3 * n_words).reshape(-1, 3)
    return padded.view("<i4")[:, 0] >> 8


def encode(words: np.ndarray) -> bytes:
    return np.ascontiguousarray(words, "<i4").view(np.uint8).reshape(-1, 4)[:, :3].tobytes()
