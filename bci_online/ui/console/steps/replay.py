"""Step 5: play a recording again, and try another profile on it."""

from pathlib import Path
from typing import Any

from bci_online.ui.console import theme
from bci_online.ui.console.logic import wording
from bci_online.ui.console.logic.shelf import Item
from bci_online.ui.console.logic.visit import Visit
from bci_online.ui.console.page import RECORDINGS, Page
from bci_online.ui.console.parts import Bar, Card, Table, boxed, column, label, row, show_text
from bci_online.ui.console.views.cues import CueQuestion
from bci_online.ui.console.views.live import LivePlots, ScreenCopy

_ALONE = "alone"


class ReplayPage(Page):
    def __init__(self, visit: Visit) -> None:
        super().__init__(visit, "Replay")
        self._takes: object = None
        self._trial = -1

        def ready() -> bool:
            return visit.idle and bool(visit.review.takes)

        self.recordings = self.menu(
            self._recordings, self._path, lambda path: visit.open_replay(path) if path else None
        )
        self.recordings.setMinimumContentsLength(26)
        self.browse = self.button("Open a file\u2026", self._browse)
        self.play = self.button(
            "Play", lambda: visit.review.set_playing(not visit.review.playing), ready, primary=True
        )
        self.play.setMinimumWidth(80)
        self.previous = self.button(
            "Previous", lambda: visit.review.jump(max(visit.review.trial - 1, 0)), ready
        )
        self.next = self.button("Next trial", lambda: visit.review.jump(visit.review.trial + 1), ready)
        self.speed = self.speeds(
            lambda: visit.review.speed, lambda speed: visit.review.set_speed(speed), ready
        )
        self.other = self.profiles(
            lambda: visit.review.other if len(visit.review.takes) > 1 else _ALONE,
            self._compare,
            {_ALONE: "No other profile"},
            ready,
        )
        self.copy, self.bar, self.time, self.plots = ScreenCopy(), Bar(), label(style="small"), LivePlots()
        self.table = self.tie(Table({"Hit": theme.GREEN, "Miss": theme.ORANGE, "Void": theme.FAINT}), ready)
        self.table.cellClicked.connect(lambda index, _: self.act(visit.review.jump, index))
        self.table.cellActivated.connect(lambda index, _: self.act(visit.review.jump, index))
        self.scores, self.warnings = label(wrap=True), label(style="warning", wrap=True)
        self.asking = CueQuestion(
            self,
            lambda: visit.review.events if visit.review.needs_cues else (),
            lambda **cues: visit.review.name_cues(**cues),
        )
        self.screen_card = Card(
            "Subject's screen",
            (self.copy, 1),
            self.bar,
            row(self.play, self.previous, self.next, None, self.speed),
            beside=[self.time],
        )
        trials = Card(
            "Trials",
            (self.table, 1),
            self.scores,
            self.warnings,
            beside=[label("Compare with", "muted"), self.other],
            gap=5,
        )
        self.other.setMinimumContentsLength(22)
        body = boxed(row((column((self.screen_card, 1), (trials, 1)), 1), (self.plots, 1)))
        self.lay_out([self.recordings, self.browse], self.asking, (body, 1))
        self.drawings = [self.plots.draw_control, self.plots.draw_power, self.plots.draw_plv]

    def animate(self) -> None:
        self.copy.show_run(self.visit.review.run, self.visit.plans.protocol, "blank")

    def refresh(self) -> None:
        review = self.visit.review
        recording, self.plots.run = review.recording, review.run
        if review.takes is not self._takes:
            self._takes, self._trial = review.takes, -1
            self.table.show_rows(
                ["Trial", "At", "Cue", "Result", "Other profile"][: 3 + len(review.takes)], review.rows()
            )
            show_text(
                self.scores,
                "\n".join(f"{take.title}: {wording.outcome(take.result)}" for take in review.takes),
            )
            show_text(self.warnings, review.caveat)
        if review.trial != self._trial:
            self._trial = review.trial
            self.table.selectRow(review.trial)
        if recording:
            now, length = (
                wording.clock(n / recording.info.rate_hz) for n in (review.position, recording.n_samples)
            )
            self.time.setText(f"{review.takes[-1].title} \u00b7 {now} of {length}")
        else:
            self.time.clear()
        self.subtitle.setText(
            "Replays wait until the run that is being recorded is over."
            if self.visit.running
            else "Click a trial to jump to it."
            if recording
            else "Choose a recording: one of this subject's, or any file."
        )
        self.bar.show_fraction(review.position / recording.n_samples if recording else 0)
        self.play.setText("Pause" if review.playing else "Play")
        super().refresh()

    def _path(self) -> Path | None:
        opened = self.visit.review.recording or self.visit.review.needs_cues
        return opened.path if opened else None

    def _recordings(self) -> dict[Path | None, str]:
        path, items = self._path(), self.visit.shelf.only("session", "calibration", "recording")
        return (
            {item.path: item.title for item in [*items, Item.of(path)]}
            if path
            else {None: "Choose a recording"} | {item.path: item.title for item in items}
        )

    def _browse(self) -> None:
        if path := self.ask_file("Choose a recording", RECORDINGS):
            self.visit.open_replay(path)

    def _compare(self, profile: Any) -> None:
        if profile == _ALONE:
            self.visit.review.stop_comparing()
        else:
            self.visit.review.compare(profile)
