"""Rows of numbers kept in a temporary file, so that memory stays flat however many there are."""

import tempfile
import threading
import weakref

import numpy as np


class Spool:
    def __init__(self, n_columns: int) -> None:
        self.n_rows = 0
        self._n_columns = n_columns
        self._file = tempfile.SpooledTemporaryFile(4 << 20)  # noqa: SIM115 (closed with its owner)
        self._lock = threading.Lock()
        weakref.finalize(self, self._file.close)

    def append(self, rows: np.ndarray) -> None:
        with self._lock:
            self._file.seek(0, 2)
            self._file.write(np.asarray(rows, float).tobytes())
            self.n_rows += len(rows)

    def read(self, start: int, stop: int) -> np.ndarray:
        with self._lock:
            self._file.seek(start * self._n_columns * 8)
            data = self._file.read(max(stop - start, 0) * self._n_columns * 8)
        return np.frombuffer(data).reshape(-1, self._n_columns)
