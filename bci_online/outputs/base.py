"""The contract that every output meets. Its methods are called by the processing thread and must not block."""

from collections.abc import Sequence

from bci_online.eeg.signal import Event
from bci_online.paradigm.engine import Step


class Output:
    """Times are on the performance counter. While `alarm` is set, the operator is shown it."""

    alarm: str | None = None

    def send_steps(self, steps: Sequence[Step], times_s: Sequence[float]) -> None:
        """Control values and cursor positions."""

    def send_event(self, event: Event, time_s: float) -> None:
        """An event of the session."""

    def close(self) -> None:
        """Let go of sockets and ports."""
