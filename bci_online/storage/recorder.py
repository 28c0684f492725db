"""Write a session's XDF as it goes, in a thread of its own, so that a slow disk holds up nothing."""

import os
import shutil
import tempfile
import threading
import time
from collections import Counter, deque
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from bci_online.eeg.signal import Block, Event, SignalInfo
from bci_online.errors import InputError, RunError
from bci_online.storage.files import unwritable
from bci_online.storage.xdf import chunks, session

_FLUSH_S, _SYNC_S = 0.25, 2.0
_MAX_UNWRITTEN_BYTES = 256 << 20
_T = TypeVar("_T")


class Recorder:
    """While the disk refuses, `alarm` is set, and data waits in memory to be written when it no longer does.

    If it still refuses at the end, the whole recording is saved in the temporary folder, and `path` changes.
    """

    def __init__(self, path: Path, info: SignalInfo, header: Mapping[str, Any], duration_s: float) -> None:
        self.path = path
        self.alarm: str | None = None
        self.error: BaseException | None = None
        self._blocks: deque[Block] = deque()
        self._steps: deque[tuple[float, ...]] = deque()
        self._events: deque[tuple[float, int, Event]] = deque()
        self._counts: Counter[int] = Counter()
        self._span_s: list[float] = []
        self._unwritten = bytearray(session.opening(info, header, time.perf_counter()))
        self._closing = threading.Event()
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            _check_room(path, info, duration_s)
            self._file = path.open("xb", buffering=0)
        except OSError as error:
            raise unwritable(path, error) from None
        if failure := self._write():
            self._file.close()
            path.unlink()
            raise unwritable(path, failure)
        self._thread = threading.Thread(target=self._run, name="recorder", daemon=True)
        self._thread.start()

    def add_block(self, block: Block) -> None:
        if len(block.times_s):
            self._blocks.append(block)

    def add_steps(self, steps: Sequence[tuple[float, ...]], times_s: Sequence[float]) -> None:
        self._steps.extend((time_s, *step[1:]) for step, time_s in zip(steps, times_s, strict=True))

    def add_event(self, time_s: float, at: int, event: Event) -> None:
        self._events.append((time_s, at, event))

    def close(self) -> None:
        """`error` says afterwards whether anything went wrong."""
        self._closing.set()
        self._thread.join()

    def _run(self) -> None:
        try:
            self._keep_writing()
        except BaseException as error:
            self.error = error
            self._closing.wait()  # the session sees the error and stops; what came until then is still saved
        try:
            with self._file:
                self._finish()
        except BaseException as error:
            self.error = error

    def _keep_writing(self) -> None:
        synced_s = time.perf_counter()
        while not self._closing.wait(_FLUSH_S):
            self._encode()
            sync = time.perf_counter() - synced_s > _SYNC_S
            synced_s = time.perf_counter() if sync else synced_s
            self._write(sync)
            if len(self._unwritten) > _MAX_UNWRITTEN_BYTES and not self.error:
                self.error = RunError("The disk has refused the recording for too long. Make room on it.")

    def _finish(self) -> None:
        self._encode()
        self._unwritten += session.closing(self._counts, *(self._span_s or [0.0, 0.0]))
        if (failure := self._write(sync=True)) and self._unwritten:
            problem = f'"{self.path}" could not be written to its end: {failure.strerror}.'
            if not self._rescue():
                raise RunError(
                    f"{problem} It opens up to where the disk refused. Make room before the next run."
                )
            raise RunError(f'{problem} The whole recording is in "{self.path}": move it somewhere safe now.')

    def _encode(self) -> None:
        # Events go first: a file that is cut short then has the trials of all the samples that it has.
        blocks = _drain(self._blocks)
        if events := _drain(self._events):
            data, n_markers = session.event_chunks(events)
            self._unwritten += data
            self._counts.update({session.JOURNAL: len(events), session.MARKERS: n_markers})
        if steps := _drain(self._steps):
            table = np.array(steps)
            self._unwritten += chunks.numeric_chunk(session.CONTROL, table[:, 0], table[:, 1:])
            self._counts[session.CONTROL] += len(steps)
        for first in range(0, len(blocks), 32):
            some = blocks[first : first + 32]
            times_s = np.concatenate([block.times_s for block in some])
            samples = np.concatenate([block.samples_uv for block in some])
            self._unwritten += chunks.numeric_chunk(session.EEG, times_s, samples)
            self._counts[session.EEG] += len(times_s)
            self._span_s = [(self._span_s or times_s)[0], times_s[-1]]

    def _write(self, sync: bool = False) -> OSError | None:
        try:
            while self._unwritten:
                del self._unwritten[: self._file.write(self._unwritten[: 1 << 22])]
            if sync:
                os.fsync(self._file.fileno())
        except OSError as error:
            self.alarm = (
                f"THE RECORDING IS NOT BEING SAVED: {error.strerror}. "
                f'Make room for "{self.path}" now; until then its data is kept in memory.'
            )
            return error
        self.alarm = None
        return None

    def _rescue(self) -> bool:
        name = None
        try:
            handle, name = tempfile.mkstemp(f"-{self.path.name}", "bci-online-rescued-")
            with os.fdopen(handle, "wb") as copy, self.path.open("rb") as original:
                shutil.copyfileobj(original, copy)
                copy.write(self._unwritten)
        except OSError:
            with suppress(OSError, TypeError):
                Path(name or "").unlink()
            return False
        self.path = Path(name)
        return True


def _check_room(path: Path, info: SignalInfo, duration_s: float) -> None:
    needed = duration_s * (info.rate_hz * (len(info.channels) * np.dtype(info.dtype).itemsize + 9) + 2000)
    free = shutil.disk_usage(path.parent).free
    if free < needed:
        raise InputError(
            f'The recording needs about {needed / 1e6:.0f} MB, but "{path.parent}" has {free / 1e6:.0f} MB free. '
            "Make room, or choose another folder."
        )


def _drain(queue: deque[_T]) -> list[_T]:
    return [queue.popleft() for _ in range(len(queue))]
