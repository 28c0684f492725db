"""A subject's profile: all that turns their EEG into a control signal, in sites, hertz and seconds."""

from typing import Literal, Self

from pydantic import model_validator

from bci_online.decoding.features import FEATURES
from bci_online.decoding.settings import Processing
from bci_online.schema import Settings

FORMAT, VERSION = "bci-online profile", 1


class Calibration(Settings):
    """How the fit went. `accuracy` is cross-validated, by trial."""

    n_trials: int
    accuracy: float
    chance_limit: float | None
    recordings: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def has_control(self) -> bool:
        return self.chance_limit is not None and self.accuracy >= self.chance_limit


class Profile(Settings):
    """The control signal is `gain * (weights . features - offset)`; without `offset`, it is normalised."""

    format: Literal["bci-online profile"] = "bci-online profile"
    version: Literal[1] = 1
    decoder: Literal["power", "plv", "power+plv"]
    processing: Processing = Processing()
    sites: tuple[str, ...] | None = None  # the only sites to decode from
    plv_reference: Literal["POz", "recorded"] = "POz"
    weights: dict[str, float]
    offset: float | None = None
    gain: float = 1.0
    calibration: Calibration | None = None

    @model_validator(mode="after")
    def _check_weights(self) -> Self:
        if not self.weights or not set(self.weights) <= set(FEATURES):
            raise ValueError(f"weights should name some of {', '.join(FEATURES)}.")
        return self
