"""Find the table in a text file: its separator, title lines, header and rows."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path

from bci_online.eeg.units import parse_unit
from bci_online.errors import InputError
from bci_online.storage import limits
from bci_online.storage.formats import cells
from bci_online.storage.formats.lines import numbered_lines, readable, split

_COMMENTS = ("#", "%", "//")
_SAMPLE_LINES = 3000
_SAMPLE_CHARACTERS = 1 << 18
_LEAST_SAMPLE_LINES = 100


@dataclass(frozen=True)
class Table:
    """`header` has an empty name for each column if the file names none. `sample` is the first rows."""

    path: Path
    separator: str
    preamble: str
    header: Sequence[str]
    units: Sequence[str]
    first_line: int
    sample: Sequence[Sequence[str]]

    def rows(self) -> Iterator[tuple[int, list[str], bool]]:
        """Each row of data after its line's number, and whether the line has its ending."""
        for number, line in numbered_lines(self.path):
            if number >= self.first_line:
                row = split(line, self.separator)
                if _is_data(row, self.header):
                    yield number, row, line.endswith("\n")


def find_table(path: Path) -> Table:
    lines = _opening(path)
    separator = _separator([line for _, line in lines if not _is_comment(line) and line.strip()][-50:])
    rows = [split(line, separator) for _, line in lines]
    sizes = [
        0 if _is_comment(line) else _count_values(row) for (_, line), row in zip(lines, rows, strict=True)
    ]
    if not any(sizes):
        raise InputError(f'"{path.name}" holds no rows of numbers. Use a table with a row for each sample.')
    usual = Counter(size for size in sizes if size).most_common(1)[0][0]
    first = next(
        i for i, size in enumerate(sizes) if 2 * size >= usual and not _has_words(rows[i], rows[i + 1 :])
    )
    # Rows that lack most of their values may come first. What lies above them is the header, if any.
    while first and sizes[first - 1] and not _has_words(rows[first - 1], rows[first:]):
        first -= 1
    width = max(
        _width(row)
        for row, size in zip(rows[first:], sizes[first:], strict=True)
        if size >= usual or row is rows[first]
    )
    width = min(width, Counter(len(row) for row in rows[first:] if _width(row)).most_common(1)[0][0])
    header, units, n_preamble = _header(rows[:first], width)
    if not header and _numbers_its_columns(rows[first]):
        header, first = [readable(cell) for cell in rows[first]], first + 1
    width = max(width, len(header))
    limits.check(path, "channels", width, limits.CHANNELS)
    header = [*header, *[""] * (width - len(header))]
    sample = [[*row, *[""] * width][:width] for row in rows[first:] if _is_data(row, header)]
    if len(sample) > 2 and not lines[-1][1].endswith("\n"):
        sample.pop()  # it may be cut
    if not sample:
        raise InputError(f'"{path.name}" holds no samples. Use another recording.')
    preamble = readable("".join(line for _, line in lines[:n_preamble]))
    return Table(path, separator, preamble, header, [*units, *[""] * width][:width], lines[first][0], sample)


def _opening(path: Path) -> list[tuple[int, str]]:
    lines, size = [], 0
    with closing(numbered_lines(path)) as source:  # type: ignore[type-var]
        for number, line in source:
            size += len(line)
            limits.check(path, "bytes in a header", size, limits.HEADER_BYTES)
            if line.strip():
                lines.append((number, line))
            if len(lines) >= _SAMPLE_LINES or (
                size > _SAMPLE_CHARACTERS and len(lines) >= _LEAST_SAMPLE_LINES
            ):
                break
            if size > limits.HEADER_BYTES // 2:
                break
    return lines


def _is_comment(line: str) -> bool:
    return line.lstrip(' "').startswith(_COMMENTS) and not line.upper().startswith("#N/A")


def _separator(lines: Sequence[str]) -> str:
    """A comma may be a decimal mark, and a space mere padding, so each counts only if no other does."""

    def parts(separator: str) -> bool:
        rows = [split(line, separator) for line in lines]
        return sum(len(row) > 1 and _count_values(row) > 0 for row in rows) > len(rows) / 2

    found = next((separator for separator in "\t;|" if parts(separator)), None)
    spaced = sum(bool(re.fullmatch(r"\s*(-?\d+(,\d+)? +)+-?\d+,\d+\s*", line[:500])) for line in lines)
    return found or ("," if spaced <= len(lines) / 2 and parts(",") else " " if parts(" ") else ";")


def _count_values(row: Sequence[str]) -> int:
    return sum(cells.is_number(cell) or cells.is_clock(cell) for cell in row[: limits.CHANNELS + 1])


def _width(row: Sequence[str]) -> int:
    return max((index + 1 for index, cell in enumerate(row) if cell.strip()), default=0)


def _has_words(row: Sequence[str], below: Sequence[Sequence[str]]) -> bool:
    """Whether `row` has words where the rows below have values, as a header or "Rate,250" does."""
    for cell, *under in zip_longest(row, *below[-20:], fillvalue=""):
        if not (cells.is_missing(cell) or _count_values([cell]) or "inf" in cell.lower()):
            values = [text for text in under if _count_values([text])]
            if len(values) > len(under) / 2 and (len(set(values)) > 1 or len(under) < 3):
                return True
    return False


def _header(above: Sequence[Sequence[str]], width: int) -> tuple[list[str], list[str], int]:
    """The names and units in the rows above the data, and how many rows come before them."""
    units: list[str] = []
    for index in reversed(range(len(above))):
        names = [readable(cell) for cell in above[index]][: _width(above[index])]
        commented = bool(names) and _is_comment(names[0]) and names[0] != "#"
        if sum(bool(parse_unit(name.strip("()[]"))) for name in names if not name.isdigit()) >= width / 3:
            units = [name.strip("()[]") for name in names]
        elif commented and (
            len(names) != width or width == 1 or any(len(name.split()) > 3 for name in names)
        ):
            continue
        elif (
            names
            and len(names) >= (width + 1) / 2
            and (len(names) > 2 or width < 3 or not _count_values(names))
        ):
            return [names[0].lstrip("#%/ ") if commented else names[0], *names[1:]], units, index
    return [], units, len(above)


def _numbers_its_columns(row: Sequence[str]) -> bool:
    names = [cell.strip() for cell in row if cell.strip()]
    return len(names) > 2 and any(names == [str(first + i) for i in range(len(names))] for first in (0, 1))


def _is_data(row: Sequence[str], header: Sequence[str]) -> bool:
    """False for empty rows, comments, lines of prose and the header over again."""
    if row and row[0][-1:].isdigit() and row[0][0] in "-0123456789":
        return True
    filled = [readable(cell) for cell in row if cell.strip()]
    if not filled or _is_comment(filled[0]) or filled == [name for name in header if name]:
        return False
    return bool(_count_values(filled)) or all(map(cells.is_missing, filled)) or len(filled) > len(header) / 2
