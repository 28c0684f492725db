"""Make the pictures of the README and the docs, from the simulated subject: `python -m assets.make`.

It needs no display, and talks to nothing outside this computer.
"""

import io
import os
import tempfile
from collections.abc import Callable
from pathlib import Path

import benchmarks  # noqa: F401  (keeps LSL on this computer, so it comes before the program)

# isort: split
import numpy as np
from PIL import Image
from PyQt5.QtCore import QBuffer, QEventLoop, QTimer
from PyQt5.QtWidgets import QWidget

from bci_online.paradigm.scene import scene_of
from bci_online.runtime.replay import replay_plan
from bci_online.storage.readers import open_recording
from bci_online.ui.console.logic.choices import NO_WINDOW, Memory
from bci_online.ui.console.logic.visit import Step, Visit
from bci_online.ui.console.window import Console
from bci_online.ui.qt import application
from bci_online.ui.subject.view import SceneView

HERE = Path(__file__).parent
_HOPS_A_FRAME, _FRAME_MS = 2, 60


def picture(widget: QWidget) -> Image.Image:
    data = QBuffer()
    widget.grab().save(data, "PNG")
    return Image.open(io.BytesIO(data.data().data())).convert("RGB")


def wait(visit: Visit, condition: Callable[[], object], then_s: float = 0.0) -> None:
    while not condition():
        if visit.notice:
            raise SystemExit(visit.notice.text)
        pause(0.02)
    pause(then_s)


def pause(time_s: float) -> None:
    loop = QEventLoop()
    QTimer.singleShot(round(1e3 * time_s), loop.quit)
    loop.exec_()


def save(console: Console, name: str) -> None:
    picture(console).save(HERE / name, optimize=True)


def photograph_console(folder: Path) -> Path:
    """Go through a visit. Returns its session's recording."""
    given = {"subject": "Demo", "source": "sim", "screen": NO_WINDOW, "speed": 20, "calibration_trials": 30}
    visit = Visit(Memory(folder / "choices.json"), data_dir=folder / "data", **given)
    console = Console(visit)
    console.resize(1280, 720)
    console.show()
    visit.go(Step.SIGNAL)
    visit.record_rest()
    wait(visit, lambda: visit.rest and visit.watch, then_s=9)
    save(console, "signal-check.png")
    visit.go(Step.CALIBRATE)
    visit.calibrate()
    wait(visit, lambda: visit.profiles.fit, then_s=0.5)
    save(console, "verdict.png")
    visit.go(Step.SESSION)
    visit.start_session()
    wait(visit, lambda: visit.running)
    assert visit.run
    session = visit.run.session
    wait(visit, lambda: session.status().score.n_trials >= 12)
    visit.set_speed(1)
    wait(visit, lambda: session.scene.phase == "cue")
    wait(visit, lambda: (session.scene.cursor or (0, 0))[0] > 0.8)
    save(console, "console.png")
    console.quit()
    assert visit.result
    assert visit.result.recording
    return visit.result.recording


def film_trial(path: Path) -> None:
    """A recording's third trial, as the subject saw it."""
    recording = open_recording(path)
    plan, rate_hz = replay_plan(recording), recording.info.rate_hz
    engine, view = plan.engine(recording.info, lambda at, event: None), SceneView(plan.protocol)
    view.resize(560, 315)
    trial = [event for _, event in plan.script or () if event.kind == "trial"][2]
    start, stop = trial.sample - round(rate_hz), trial.data["end"] + round(1.4 * rate_hz)
    engine.push(recording.read(0, start))
    frames, step = [], _HOPS_A_FRAME * engine.hop
    for samples in np.array_split(recording.read(start, stop), (stop - start) // step):
        scene = scene_of(engine, engine.push(samples)[-1].control)
        view.show_scene(scene, scene.cursor)
        frames.append(picture(view))
    colours = frames[len(frames) // 2].quantize(48)
    first, *others = (frame.quantize(palette=colours, dither=Image.Dither.NONE) for frame in frames)
    first.save(HERE / "trial.gif", save_all=True, append_images=others, duration=_FRAME_MS, loop=0)


if __name__ == "__main__":
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    application()
    with tempfile.TemporaryDirectory() as scratch:
        film_trial(photograph_console(Path(scratch)))
