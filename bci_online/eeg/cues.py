"""Which events are cues, and for which class."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from itertools import combinations

from bci_online.errors import InputError, listing

CLASSES = ("left", "right")
"""The class of a positive control signal (cursor up), then that of a negative one."""

CueMap = Mapping[str, str]
"""Class by event name."""

# Words that may stand beside "left" or "right" in a cue's name. With any other ("left foot") it is no cue.
_FILLER = (
    r"(?:hand|fist|arm|cue|onset|arrow|target|trial|task|class\d?|motor|mi|imagery|imagined?|imagination"
    r"|move(?:ment)?|start|stim(?:ulus)?|comment|marker|event|ovtk|gdf|bciexperiment)*"
)
# Each convention: its patterns for the two classes, and whether one class alone is evidence enough.
_CONVENTIONS = (
    (rf"({_FILLER})left({_FILLER})", rf"({_FILLER})right({_FILLER})", True),
    (r"(?:stimulus|comment|event)?s?(?:769|0x0*301)", r"(?:stimulus|comment|event)?s?(?:770|0x0*302)", False),
    (r"(target|stimulus)code\d+left(?:hand)?", r"(target|stimulus)code\d+right(?:hand)?", False),
    (r"targetcode1", r"targetcode2", False),  # BCI2000's upper and lower target
    (r"lh?(?:and)?", r"rh?(?:and)?", False),
)
_FROM_ONE_OF_SEVERAL = re.compile(r"(.*) \[from (.*)\]", re.DOTALL)


def parse_cues(text: str) -> dict[str, str]:
    """Read `left=T1,right=T2`. A class may be given several events, and an event's name may hold commas."""
    cues: dict[str, str] = {}
    for pair in re.split(r",(?=\s*\w+\s*=)", text):
        target, _, name = (part.strip() for part in pair.partition("="))
        if target.lower() not in CLASSES or not name or name in cues:
            raise InputError(f'--events: "{pair}" is not understood. Write it as left=T1,right=T2.')
        cues[name] = target.lower()
    if set(cues.values()) != set(CLASSES):
        raise InputError("--events must name an event for each class, as in left=T1,right=T2.")
    return cues


def with_origin(name: str, origin: str) -> str:
    """The name of an event that more than one marker stream or column holds."""
    return f"{name} [from {origin}]"


def class_in(text: str) -> str | None:
    """The class that `text` spells out, if any."""
    return next((c for c in CLASSES if re.fullmatch(f"{_FILLER}{c}{_FILLER}", _plain(text))), None)


def find_cues(names: Iterable[str], given: CueMap | None, owner: str) -> CueMap:
    """The cues among the event `names` of a recording: those `given`, or those of a clear convention."""
    counts = Counter(names)
    if not counts:
        raise InputError(f"{owner} has no events, so no cues were found. Use a recording of cued trials.")
    _refuse_rival_origins(counts, given, owner)
    if given:
        meant = {wanted: _meant(wanted, counts) for wanted in given}
        cues = {name: given[wanted] for wanted, found in meant.items() for name in found}
        # A short run may hold one class only, but then the other's name is more often a slip.
        if set(cues.values()) == set(CLASSES) or (cues and all(name.lower() in CLASSES for name in given)):
            return cues
        absent = [wanted for wanted, found in meant.items() if not found]
        problem = f"has no event {' or '.join(absent)}" if absent else "has one event for both classes"
    else:
        choices = _conventional(counts)
        if len(choices) == 1:
            return choices[0]
        problem = "has no cues that are known as left and right"
        if choices:
            problem = f"has several sets of cues ({'; '.join(listing(cues) for cues in choices[:3])})"
    events = listing((f"{name:.60} ({count})" for name, count in sorted(counts.most_common(40))), 40)
    more = f" and {len(counts) - 40} rarer ones" if len(counts) > 40 else ""
    raise InputError(f"{owner} {problem}. Its events are {events}{more}. {_advice(counts)}")


def _plain(name: str) -> str:
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name[:200]).casefold())


def _conventional(names: Collection[str]) -> list[dict[str, str]]:
    """Every set of events that some convention takes for the cues."""
    sets: dict[tuple, dict[str, str]] = {}
    plain = {name: _plain(name) for name in names}
    for index, (*patterns, _) in enumerate(_CONVENTIONS):
        for target, pattern in zip(CLASSES, patterns, strict=True):
            for name in names:
                if found := re.fullmatch(pattern, plain[name]):
                    wording = re.sub(r"\d", "", "".join(found.groups()))
                    sets.setdefault((index, wording), {})[name] = target
    if any(re.match(r"targetcode(?![12]$)\d", word) for word in plain.values()):
        sets = {key: cues for key, cues in sets.items() if "targetcode1" not in map(_plain, cues)}
    whole = [cues for cues in sets.values() if set(cues.values()) == set(CLASSES)]
    return whole or [cues for (index, _), cues in sets.items() if _CONVENTIONS[index][2]]


def _meant(wanted: str, names: Collection[str]) -> list[str]:
    """The events that a user means: `S1` and `1` will do for `Stimulus/S  1`, if nothing else fits them."""

    def squeezed(text: str) -> str:
        return re.sub(r"[\s=:]", "", text.casefold())

    def short_forms(name: str) -> set[str]:
        bare = re.sub(r" \((left|right)\)$", "", name)
        code = re.fullmatch(r"(?:Stimulus/S|StimulusCode|TargetCode)\s*(\d+)", bare)
        return {squeezed(bare), squeezed(bare.rpartition("/")[2]), code[1] if code else squeezed(bare)}

    if same := [name for name in names if name.casefold() == wanted.casefold()]:
        # Case counts only where the user's own events differ by nothing else, as keys a and A may.
        return [wanted] if wanted in same and len(wanted) == 1 else same
    near = [name for name in names if squeezed(wanted) in short_forms(name)]
    return near if len(near) == 1 else []


def _refuse_rival_origins(names: Collection[str], given: CueMap | None, owner: str) -> None:
    shared = [found for name in names if (found := _FROM_ONE_OF_SEVERAL.fullmatch(name))]
    if not shared:
        return
    bare = {*names, *(found[1] for found in shared)}
    if given:
        cues = {name for wanted in given for name in _meant(wanted, bare)}
    else:
        cues = {name for choice in _conventional(bare) for name in choice}
    if origins := sorted({found[2] for found in shared if found[1] in cues}):
        raise InputError(
            f"{owner} has cues in more than one place: {listing(origins)}. "
            f'Choose one, such as --markers "{origins[0]}".'
        )


def _advice(counts: Counter[str]) -> str:
    """The likeliest pair of cues is alike in name, and about as frequent as each other."""

    def unlikeliness(pair: tuple[str, str]) -> tuple[bool, float]:
        fewer, more = sorted(counts[name] for name in pair)
        stems = {re.sub(r"[\d\s]+", "", name) for name in pair}
        return len(stems) > 1 or fewer < 2, (more - fewer + 1) / (more or 1)

    pairs = list(combinations(sorted(name for name, _ in counts.most_common(12)), 2)) or [("A", "B")]
    pair = min(pairs, key=unlikeliness)
    line = "left={:.60},right={:.60}".format(*sorted(pair, key=lambda name: class_in(name) == "right"))
    quoted = line if re.fullmatch(r"[\w=,./-]+", line) else f'"{line}"'
    return f"Name the cues, such as --events {quoted}."
