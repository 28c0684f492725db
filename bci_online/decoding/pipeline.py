"""The one causal pipeline: raw samples in, a control signal out."""

from collections.abc import Sequence
from math import ceil, sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bci_online.decoding import features
from bci_online.decoding.frontend import FrontEnd
from bci_online.decoding.montage import Montage
from bci_online.decoding.profile import Profile
from bci_online.decoding.settings import BETA_HZ, MU_HZ
from bci_online.dsp.design import Band
from bci_online.dsp.hops import Hops
from bci_online.eeg.channels import Channel, name_channels

SETTLING = "settling"
_SETTLE_S = 0.4
_NORMALISE_S = 30.0


class Update(NamedTuple):
    """`sample` counts the samples pushed so far. `control` is positive for the left hand, cursor up.

    While the signal cannot be trusted, `control` is 0 and `held` says why.
    """

    sample: int
    control: float
    held: str | None = None


class FeatureStream:
    """A profile's features, hop by hop, in `bands_hz` if not in its own."""

    def __init__(
        self,
        profile: Profile,
        channels: Sequence[Channel],
        rate_hz: float,
        owner: str,
        bands_hz: Sequence[Band] | None = None,
    ) -> None:
        processing = profile.processing
        bands_hz = bands_hz or [processing.mu_hz or MU_HZ, processing.beta_hz or BETA_HZ]
        plv_reference = profile.plv_reference if "plv" in profile.decoder else None
        self.front = FrontEnd(
            lambda montage: features.derive(montage, processing.reference, plv_reference),
            bands_hz,
            processing,
            channels,
            rate_hz,
            profile.sites,
            owner,
        )
        self.plv_reference: str | None = plv_reference
        if plv_reference == "POz" and not Montage(channels, owner, profile.sites).has("POz"):
            self.plv_reference = "recorded"
            self.front.warnings.append("There is no POz, so PLV uses the amplifier's own reference.")
        hop_s = self.front.hop / rate_hz
        n_hops = round(processing.window_s / hop_s)
        self._features = features.PowerAndPlv(len(bands_hz), n_hops)
        self._n_settling = self._settling = n_hops + ceil(_SETTLE_S / hop_s)

    def step(self, hop: np.ndarray) -> np.ndarray | None:
        """None during a fault, and until the filters and the window are clean again."""
        analytic = self.front.step(hop)
        if analytic is None:
            self._settling = self._n_settling
            return None
        values = self._features.step(analytic)
        if self._settling:
            self._settling -= 1
            return None
        return values

    def interrupt(self) -> None:
        self.front.interrupt()
        self._settling = self._n_settling


class Pipeline:
    """Turns EEG into about 32 updates a second. The result does not depend on how samples are chunked.

    `channels` are the labels of the columns that will be pushed. `warnings` lists stand-in electrodes.
    """

    def __init__(
        self,
        profile: Profile,
        channels: Sequence[str | Channel],
        rate_hz: float,
        *,
        owner: str = "The signal",
    ) -> None:
        named = [c for c in channels if isinstance(c, Channel)] or name_channels([str(c) for c in channels])
        self._stream = FeatureStream(profile, named, rate_hz, owner)
        self._hops = Hops(self._stream.front.hop, len(named))
        self._profile = profile
        self._weights = np.array([profile.weights.get(name, 0.0) for name in features.FEATURES])
        self._sample = 0
        self._least_step = self.hop / rate_hz / _NORMALISE_S
        self._n_seen, self._mean, self._variance = 0, 0.0, 0.0

    @property
    def hop(self) -> int:
        """Samples from one update to the next."""
        return self._stream.front.hop

    @property
    def warnings(self) -> list[str]:
        return self._stream.front.warnings

    @property
    def details(self) -> dict[str, object]:
        """What the pipeline really used, for a session's result."""
        return {
            "decoder": self._profile.decoder,
            "reference": self._profile.processing.reference,
            "plv_reference": self._stream.plv_reference,
            "mains_hz": self._stream.front.mains_hz,
        }

    def push(self, samples_uv: ArrayLike) -> list[Update]:
        """Take (n_samples, n_channels) microvolts, of any length, and return the updates that fall due."""
        return [self._step(hop) for hop in self._hops.split(samples_uv)]

    def interrupt(self) -> None:
        """Say that samples are missing here. The cursor holds until the filters are clean."""
        self._stream.interrupt()

    def is_fault(self, held: str | None) -> bool:
        """Whether an update was held because the signal was broken. A trial spent mostly so is void."""
        return held is not None

    def _step(self, hop: np.ndarray) -> Update:
        self._sample += len(hop)
        values = self._stream.step(hop)
        if values is None:
            return Update(self._sample, 0.0, self._stream.front.fault or SETTLING)
        score = float(self._weights @ values.ravel())
        offset = self._profile.offset
        return Update(
            self._sample, self._profile.gain * (self._normalise(score) if offset is None else score - offset)
        )

    def _normalise(self, score: float) -> float:
        self._n_seen += 1
        step = max(1 / self._n_seen, self._least_step)
        self._mean += step * (score - self._mean)
        self._variance += step * ((score - self._mean) ** 2 - self._variance)
        return (score - self._mean) / sqrt(self._variance + 1e-12)
