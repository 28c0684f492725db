"""What the readers of binary formats share."""

from pathlib import Path

from bci_online.storage import limits


def read_exactly(path: Path, place: int, size: int) -> bytes:
    with path.open("rb") as file:
        file.seek(place)
        data = file.read(size)
    if len(data) < size:
        raise limits.damaged(path, "it is shorter than its header claims")
    return data


def header_text(field: bytes) -> str:
    """A padded field. The standards ask for ASCII; programs write UTF-8 or Latin-1."""
    try:
        text = field.decode()
    except UnicodeDecodeError:
        text = field.decode("latin-1")
    return text.replace("\0", " ").strip()
