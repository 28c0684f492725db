"""Slow work on a thread of its own, whose outcome is taken up by the thread that asked for it."""

import threading
from collections.abc import Callable
from typing import Any

Progress = Callable[[float], None]


class Job:
    """Starts at once. `fraction` is None until the work reports progress."""

    def __init__(
        self, title: str, work: Callable[[Progress], Any], then: Callable[[Any], None] = lambda value: None
    ) -> None:
        self.title = title
        self.fraction: float | None = None
        self._then = then
        self._value: Any = None
        self._error: BaseException | None = None
        self._thread = threading.Thread(target=self._run, args=(work,), name="console job", daemon=True)
        self._thread.start()

    def wait(self, timeout_s: float | None = None) -> bool:
        self._thread.join(timeout_s)
        return not self._thread.is_alive()

    def finish(self) -> None:
        """Hand the outcome to `then`, or raise what the work raised."""
        self.wait()
        if self._error:
            raise self._error
        self._then(self._value)

    def _run(self, work: Callable[[Progress], Any]) -> None:
        try:
            self._value = work(lambda fraction: setattr(self, "fraction", fraction))
        except BaseException as error:
            self._error = error
