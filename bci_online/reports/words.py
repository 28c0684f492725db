"""How pages write figures and name classes."""

from collections.abc import Iterable
from datetime import datetime
from math import isfinite

from bci_online.eeg.cues import CLASSES
from bci_online.reports.page import COLOURS, Note

NONE = "\u2013"
CLASS_COLOURS = dict(zip(CLASSES, COLOURS, strict=False))
SIMULATED = "The subject is simulated."
_MOST_NOTES = 12


def title(kind: str, name: str, simulated: bool) -> str:
    return f"{kind.capitalize()}: {name}{' (simulated)' * simulated}"


def subtitle(when: datetime | None, file: str, decoder: str) -> str:
    parts = [f"{when:%Y-%m-%d %H:%M}" if when else "", file, decoder and f"{decoder} decoder"]
    return " · ".join(filter(None, parts))


def hand(target: str) -> str:
    return f"{target.capitalize()} hand"


def percent(share: float | None) -> str:
    return NONE if share is None else f"{share:.0%}"


def number(value: float | None, form: str = ".2f") -> str:
    if value is None or not isfinite(value):
        return NONE
    text = f"{value:{form}}"
    return text.replace("-", "\u2212") if float(text) else text.lstrip("+-")


def count(n: int, noun: str) -> str:
    return f"{n} {noun}{'s' * (n != 1)}"


def span(ends: Iterable[float], unit: str) -> str:
    start, stop = ends
    return f"{round(start, 2):g} to {round(stop, 2):g} {unit}".replace("-", "\u2212")


def clock(time_s: float) -> str:
    """Minutes and seconds."""
    return "{}:{:02}".format(*divmod(round(time_s), 60))


def cautions(warnings: Iterable[str]) -> list[Note]:
    """Each warning once, and that the subject is simulated before all others."""
    texts = sorted(dict.fromkeys(warnings), key=lambda text: text != SIMULATED)
    more = [f"And {count(len(texts) - _MOST_NOTES, 'more warning')}, which --json lists."]
    return [
        Note(f"{text} These figures say nothing of how a person would do." if text == SIMULATED else text)
        for text in texts[:_MOST_NOTES] + more * (len(texts) > _MOST_NOTES)
    ]
