"""Start-up, as whole processes, beside the imports that cannot be avoided."""

import subprocess
import sys

import numpy as np

from benchmarks import SCRATCH
from benchmarks.common import Row, spread, times_s

# The real program, ended by the first paint of a window.
_UNTIL_FIRST_FRAME = """
import os, sys
from PyQt5.QtCore import QEvent, QObject, QTimer
from bci_online.ui import qt

class Watch(QObject):
    def eventFilter(self, watched, event):
        if event.type() == QEvent.Paint:
            QTimer.singleShot(0, lambda: os._exit(0))
        return False

watch = Watch()
qt.application().installEventFilter(watch)
from bci_online.cli.main import main
main(sys.argv[1:])
"""


def launch(arguments: list[str]) -> None:
    subprocess.run([sys.executable, *arguments], cwd=SCRATCH, check=True, capture_output=True, timeout=60)


def run() -> list[Row]:
    drawing = "PyQt5, pyqtgraph, scipy.signal"
    cases = {
        "`bci-online --help`": (["-m", "bci_online", "--help"], "numpy"),
        "Launch to the console's first frame": (["-c", _UNTIL_FIRST_FRAME], drawing),
        "Launch to a session's first frame": (["-c", _UNTIL_FIRST_FRAME, "run", "--source", "sim"], drawing),
    }
    rows = []
    for work, (arguments, modules) in cases.items():
        taken_s = times_s(launch, [arguments, ["-c", f"import {modules}"]] * 8)[2:]
        ours_s, floor_s = taken_s[::2], taken_s[1::2]
        ratio = np.median(ours_s) / np.median(floor_s)
        beside = f"importing {modules.removeprefix('PyQt5, ')} {spread(floor_s)}"
        rows.append(Row(work, spread(ours_s), beside, f"{ratio:.1f}×", "within 2×", ratio <= 2))
    return rows
