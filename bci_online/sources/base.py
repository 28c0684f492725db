"""The contract that every source meets."""

from abc import ABC, abstractmethod

from bci_online.eeg.signal import Block, Event, SignalInfo
from bci_online.sources.pacer import Pacer


class Source(ABC):
    """Gives microvolts, sites and events placed on samples.

    A source with a `pacer` can wait, and is kept at most `lead_s` ahead of the engine. One without is live.
    """

    info: SignalInfo
    pacer: Pacer | None = None
    lead_s = 0.5
    simulated = False

    @abstractmethod
    def read(self, timeout_s: float) -> Block | None:
        """The next samples, or None if none came in about `timeout_s`. Raises EOFError after the last."""

    def hear(self, event: Event) -> None:  # noqa: B027
        """Is told the session's events, from another thread."""

    def close(self) -> None:  # noqa: B027
        """Let go of sockets and ports."""
