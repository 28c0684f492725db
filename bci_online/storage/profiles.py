"""Profiles on disk, as JSON."""

import json
from os import PathLike
from pathlib import Path
from typing import Any

from bci_online.decoding.profile import FORMAT, VERSION, Profile
from bci_online.errors import InputError
from bci_online.storage.files import read_settings, write_new

_REMEDY = "Use a copy of it that has not been changed, or calibrate again from the recordings."


def load_profile(path: str | PathLike[str]) -> Profile:
    """Read a profile that `bci-online calibrate` wrote. Raises InputError if it cannot be used."""
    origin = f'The profile "{path}"'
    text = read_settings(Path(path), "profile")
    try:
        data = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{origin} is not valid JSON ({error}). {_REMEDY}") from None
    return parse_profile(data, origin)


def parse_profile(data: Any, origin: str) -> Profile:
    if (
        not isinstance(data, dict)
        or data.get("format", FORMAT) != FORMAT
        or not data.keys() & {"format", "version"}
    ):
        raise InputError(f"{origin} is not a bci-online profile. Give a file that `calibrate` wrote.")
    if isinstance(data.get("version"), int) and data["version"] > VERSION:
        raise InputError(
            f"{origin} has version {data['version']}, from a newer bci-online. Upgrade to use it."
        )
    return Profile.parse(data, origin, _REMEDY)


def save_profile(profile: Profile, path: Path) -> None:
    write_new(path, (json.dumps(profile.model_dump(mode="json"), indent=1) + "\n").encode())
