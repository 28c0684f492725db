"""Step 4: the subject steers the cursor."""

from bci_online.ui.console.logic import rig, wording
from bci_online.ui.console.logic.visit import Step, Visit
from bci_online.ui.console.parts import Card, Tile, boxed, column, label, row, tip
from bci_online.ui.console.steps.running import RunPage
from bci_online.ui.console.views.live import LivePlots


class SessionPage(RunPage):
    def __init__(self, visit: Visit) -> None:
        super().__init__(visit, "Session", rig.SESSION)
        self.start = self.button("Start session", visit.start_session, primary=True)
        self.replay = self.button("Replay", self._replay)
        self.report = self.button("Report", self._report)
        self.profile = self.profiles(lambda: visit.profile, visit.use_profile)

        def ours() -> bool:
            return visit.idle and not visit.has_own_cues

        self.runs = self.number((1, 99), lambda: visit.plans.protocol.run.runs, self.choice("runs")[1], ours)
        self.trials = self.number(
            (1, 9999), lambda: visit.plans.protocol.run.trials, self.choice("trials")[1], ours, step=10
        )
        self.rest = self.number(
            (0, 3600), lambda: visit.plans.protocol.run.break_s, self.choice("break_s")[1], ours, 10, " s"
        )
        self.gain = self.number(
            (0.1, 10),
            lambda: self.run.gain if self.run else 1.0,
            lambda gain: self._live().set_gain(gain),
            self.is_live,
            step=0.1,
        )
        self.gain.setPrefix("Gain ")
        self.gain.setToolTip(tip("How far the cursor moves. It does not change which way."))
        self.controls.insertWidget(3, self.gain)
        self.length = label(style="muted")
        self.tiles = {title: Tile(title) for title in wording.figures(None, None)}
        self.plots = LivePlots()
        fields = {"Runs": self.runs, "Trials a run": self.trials, "Breaks": self.rest}
        named = [part for name, field in fields.items() for part in (label(f"  {name}", "muted"), field)]
        self.plan = Card("", row(label("Profile", "muted"), (self.profile, 1), *named, self.length))
        left = column((self.screen_card, 5), self.controls, (Card("", (self.log, 1)), 2))
        figures = boxed(row(*((tile, 1) for tile in self.tiles.values())))
        self.lay_out(
            [self.speed, self.replay, self.report, self.start],
            self.plan,
            figures,
            (row((left, 1), (self.plots, 1)), 1),
        )
        self.drawings = [self.plots.draw_control, self.plots.draw_power, self.plots.draw_plv]

    def refresh(self) -> None:
        visit, run, live = self.visit, self.run, self.is_live()
        self.plots.run = run
        status, total = (run.session.status(), run.session.plan.total_trials) if run else (None, None)
        for title, figure in wording.figures(status, total).items():
            self.tiles[title].show_figure(*figure)
        result = visit.result if run else None
        if run and live:
            self.subtitle.setText(
                f"Recording. {wording.profile_in_use(visit.profile, run.session.plan.profile)}"
            )
        else:
            self.subtitle.setText(
                f"{wording.outcome(result)} It is saved." if result else "Start when the subject is ready."
            )
        self.length.setText("" if visit.has_own_cues else f"  {visit.plans.session_length}")
        self.plan.setVisible(not live)
        self.start.setVisible(not live)
        self.start.setText("Start another" if result else "Start session")
        for button in (self.replay, self.report):
            button.setVisible(result is not None)
        super().refresh()

    def _replay(self) -> None:
        self.visit.go(Step.REPLAY)

    def _report(self) -> None:
        self.visit.go(Step.REPORTS)
        if self.visit.result and self.visit.result.recording:
            self.visit.write_report(self.visit.result.recording)
