"""The limits of every reader. They lie far above real use, and keep a damaged file from exhausting memory."""

from pathlib import Path

from bci_online.errors import InputError

CHANNELS = 4096
LEAST_RATE_HZ = 0.001
RATE_HZ = 1_000_000
HEADER_BYTES = 16 << 20
BLOCK_BYTES = 256 << 20  # an EDF record or an XDF chunk
LINE_BYTES = 1 << 20
MARKER_CHARACTERS = 1 << 16
EVENTS = 1_000_000
STREAMS = 1024


def check(path: Path, what: str, found: float, limit: int) -> None:
    """Refuse a file that has more than `limit` of `what`."""
    if found > limit:
        raise InputError(
            f'"{path.name}" is past the limit of {limit:,} {what}. '
            "If it is not damaged, save the part that you need as a new file."
        )


def check_signal(path: Path, n_channels: int, rate_hz: float) -> None:
    check(path, "channels", n_channels, CHANNELS)
    if n_channels < 1:
        raise InputError(f'"{path.name}" holds no channels. Use a recording of EEG.')
    if not LEAST_RATE_HZ <= rate_hz <= RATE_HZ:
        raise InputError(
            f'"{path.name}" would have a rate of {rate_hz:g} Hz, outside the limits of {LEAST_RATE_HZ} to '
            f"{RATE_HZ:,} Hz. Give the true rate with --rate."
        )


def damaged(path: Path, cause: str) -> InputError:
    return InputError(f'"{path.name}" is damaged: {cause}. Use another copy, or export it again.')
