"""For commands whose result is a page: where it goes, and its text in the terminal."""

import textwrap
from collections.abc import Sequence
from itertools import count
from pathlib import Path

from bci_online.cli import terminal
from bci_online.reports.page import Section, Table


def free_name(stem: str) -> Path:
    """A page in the current folder that does not exist yet."""
    paths = (Path(f"{stem}{f'-{n}' if n > 1 else ''}.html") for n in count(1))
    return next(path for path in paths if not path.exists())


def show_sections(sections: Sequence[Section]) -> None:
    for section in sections:
        parts = [part for part in section.parts if isinstance(part, str | Table)]
        if parts:
            terminal.show(f"\n== {section.title} ==")
        for part in parts:
            terminal.show("\n" + textwrap.fill(part if isinstance(part, str) else part.caption, 100))
            if isinstance(part, Table):
                terminal.show_table(part.columns, [*part.rows, *part.footer])
