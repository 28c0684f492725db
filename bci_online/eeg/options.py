"""What the user says about a signal that its source omits or gets wrong."""

from dataclasses import dataclass, field

from bci_online.eeg.channels import Naming
from bci_online.eeg.triggers import DEFAULT_MASK


@dataclass(frozen=True)
class ReadOptions:
    """`stream` and `markers` name the EEG and marker streams to use, where there are several."""

    naming: Naming = field(default_factory=Naming)
    rate_hz: float | None = None
    unit: str | None = None
    stream: str | None = None
    markers: str | None = None
    trigger_mask: int = DEFAULT_MASK
