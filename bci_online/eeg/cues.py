"""Which events are cues, and for which class."""

from collections import Counter
from collections.abc import Iterable, Mapping

from bci_online.errors import InputError, listing

CLASSES = ("left", "right")
"""The class of a positive control signal (cursor up), then that of a negative one."""

CueMap = Mapping[str, str]
"""Class by event name."""


def parse_cues(text: str) -> dict[str, str]:
    """Read `left=T1,right=T2`. A class may be given several events."""
    cues: dict[str, str] = {}
    for pair in text.split(","):
        target, _, name = (part.strip() for part in pair.partition("="))
        if target.lower() not in CLASSES or not name or name in cues:
            raise InputError(f'--events: "{pair}" is not understood. Write it as left=T1,right=T2.')
        cues[name] = target.lower()
    if set(cues.values()) != set(CLASSES):
        raise InputError("--events must name an event for each class, as in left=T1,right=T2.")
    return cues


def find_cues(names: Iterable[str], given: CueMap | None, owner: str) -> CueMap:
    """The cues among the event `names` of a recording: those `given`, or those called by their class."""
    counts = Counter(names)
    cues = given or {name: name.lower() for name in counts if name.lower() in CLASSES}
    found = {cues[name] for name in counts if name in cues}
    # A short run may hold one class only, but then the other's name is more often a slip.
    if found == set(CLASSES) or (found and all(name.lower() in CLASSES for name in cues)):
        return cues
    if not counts:
        raise InputError(f"{owner} has no events, so no cues were found. Use a recording of cued trials.")
    absent = [name for name in cues if name not in counts]
    problem = f"has no event {' or '.join(absent)}" if absent else "has no cues called left or right"
    # Rest is often marked as often as both classes together, so the likeliest pair is the most even one.
    common = [name for name, _ in counts.most_common(4)]
    pairs = [(a, b) for index, a in enumerate(common) for b in common[index + 1 :]] or [("A", "B")]
    first, second = sorted(min(pairs, key=lambda pair: abs(counts[pair[0]] - counts[pair[1]])))
    events = listing(f"{name} ({count})" for name, count in sorted(counts.items()))
    raise InputError(
        f"{owner} {problem}. Its events are {events}. Name the cues, such as --events left={first},right={second}."
    )
