"""What all steps of a visit share: the choices, one slow job at a time, and a message for the operator."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bci_online.errors import InputError, explain
from bci_online.storage.subjects import list_subjects, new_path
from bci_online.ui.console.logic.choices import Choices, Memory
from bci_online.ui.console.logic.jobs import Job, Progress
from bci_online.ui.console.logic.plans import Plans
from bci_online.ui.console.logic.shelf import Shelf
from bci_online.ui.console.logic.wording import for_console


@dataclass(frozen=True, eq=False)
class Notice:
    text: str
    is_error: bool = False


class Desk:
    """For one thread, which calls `poll` often."""

    def __init__(self, memory: Memory) -> None:
        self.choices = memory.load()
        self.job: Job | None = None
        self.notice: Notice | None = None
        self.plans, self.shelf = Plans(Choices()), Shelf()
        self.subjects: list[str] = []
        self._memory = memory
        self._tell_of_memory()

    def remember(self, **changes: Any) -> None:
        self.choices = self.choices.replace(**changes)
        self._memory.save(self.choices)
        self._tell_of_memory()

    def set_up(self, source: str, **changes: Any) -> None:
        """Change how `source` is read."""
        self.remember(setups=self.choices.setups | {source: self.choices.setup(source).replace(**changes)})

    def set_cues(self, path: Path, left: str, right: str) -> None:
        setup = self.choices.setup_of_file(path).replace(left=left, right=right)
        setup.cues()
        self.set_up(str(path), **dict(setup))

    def restock(self) -> None:
        """Look again at what is stored."""
        self.shelf = Shelf.of(self.choices.data_dir, self.choices.subject)
        self.subjects = list_subjects(self.choices.data_dir)

    def new_path(self, kind: str, suffix: str) -> Path:
        return new_path(self.choices.data_dir, self.choices.subject, kind, suffix)

    def say(self, text: str, is_error: bool = False) -> None:
        self.notice = Notice(for_console(text), is_error)

    def dismiss(self) -> None:
        self.notice = None

    @contextmanager
    def telling(self) -> Iterator[None]:
        """Whatever is raised becomes a notice."""
        try:
            yield
        except Exception as error:
            self.say(explain(error), is_error=True)

    def need_idle(self) -> None:
        if self.job:
            raise InputError(f"Wait a moment, then try again. {self.job.title} is not done yet.")

    def start(self, title: str, work: Callable[[Progress], Any], then: Callable[[Any], None]) -> None:
        self.need_idle()
        self.job = Job(title, work, then)

    def poll(self) -> None:
        if self.job and self.job.wait(0):
            job, self.job = self.job, None
            with self.telling():
                job.finish()

    def _tell_of_memory(self) -> None:
        if problem := self._memory.problem:
            self._memory.problem = None
            self.say(problem)
