"""The console's window: the six steps, and the one timer that drives them."""

from PyQt5.QtCore import QEvent, QSize, Qt, QTimer, pyqtSignal
from PyQt5.QtGui import QCloseEvent, QKeySequence
from PyQt5.QtWidgets import QApplication, QFrame, QMessageBox, QPushButton, QShortcut, QStackedWidget, QWidget

from bci_online.ui.console import theme
from bci_online.ui.console.banners import AlarmBanner, NoticeBanner
from bci_online.ui.console.logic import rig
from bci_online.ui.console.logic.offers import title_of
from bci_online.ui.console.logic.visit import Step, Visit
from bci_online.ui.console.page import Page
from bci_online.ui.console.parts import Bar, column, label, line, row, show_text
from bci_online.ui.console.stage import Stage
from bci_online.ui.console.steps.calibrate import CalibratePage
from bci_online.ui.console.steps.replay import ReplayPage
from bci_online.ui.console.steps.reports import ReportsPage, open_outside
from bci_online.ui.console.steps.session import SessionPage
from bci_online.ui.console.steps.signal import SignalPage
from bci_online.ui.console.steps.source import SourcePage

# The subject's window is painted by this thread too. So a tick redraws one plot at most, which takes
# less than one of the subject's frames.
_TICK_MS, _TICKS_A_REFRESH = 40, 4


class Console(QWidget):
    closed = pyqtSignal()

    def __init__(self, visit: Visit, text_px: int = 13) -> None:
        super().__init__()
        self.visit, self.stage = visit, Stage(visit, self, self._copy_of)
        visit.show_page = open_outside
        self.setWindowTitle("bci-online")
        theme.apply(self, text_px)
        self.source, self.signal, self.calibrate = SourcePage(visit), SignalPage(visit), CalibratePage(visit)
        self.session, self.replay, self.reports = SessionPage(visit), ReplayPage(visit), ReportsPage(visit)
        self.pages: list[Page] = [
            self.source,
            self.signal,
            self.calibrate,
            self.session,
            self.replay,
            self.reports,
        ]
        self._stack = QStackedWidget()
        for page in self.pages:
            self._stack.addWidget(page)
            page.acted.connect(self.refresh)
        self.steps = [self._step_button(step) for step in Step]
        self.alarms, self.notice = AlarmBanner(), NoticeBanner(visit.dismiss)
        self.subject, self.origin = line(style="heading"), line(style="muted")
        self.doing, self._bar = label(wrap=True), Bar()
        self.setLayout(
            row(self._side(text_px), (column(self.alarms, self.notice, (self._stack, 1), gap=0), 1), gap=0)
        )
        QShortcut(QKeySequence("Space"), self).activated.connect(lambda: self.page.act(visit.toggle_pause))
        self._n_ticks = self._n_drawn = 0
        self._shown: Step | None = None
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._tick)
        self._timer.start(_TICK_MS)
        self._asking: QMessageBox | None = None
        self._may_close = False
        self.refresh()

    @property
    def page(self) -> Page:
        return self.pages[self.visit.step]

    def refresh(self) -> None:
        visit = self.visit
        self.page.refresh()
        if visit.step != self._shown:
            self._shown = visit.step
            self._stack.setCurrentWidget(self.page)
            self.setFocus()
            for step, button in zip(Step, self.steps, strict=True):
                button.setIcon(theme.badge(str(step + 1), step == visit.step))
        for step, button in zip(Step, self.steps, strict=True):
            button.setChecked(step == visit.step)
        self.alarms.show_alarms(
            visit.alarms(), bool(visit.running and visit.run and visit.run.session.interrupted)
        )
        self.notice.show_notice(visit.notice)
        self.subject.setText(visit.choices.subject)
        self.origin.setText(title_of(visit.choices.source) or "No source yet")
        recording = f"\u25cf Recording: {visit.run.kind}" if visit.run and visit.running else ""
        show_text(self.doing, f"{visit.job.title}\u2026" if visit.job else recording)
        self._bar.setVisible(visit.job is not None)
        self._bar.show_fraction(visit.job.fraction if visit.job else 0)

    def quit(self) -> None:
        """Close without asking. A recording is kept."""
        self._may_close = True
        self.close()

    def closeEvent(self, event: QCloseEvent | None) -> None:
        if event and self.visit.running and not self._may_close:
            event.ignore()
            self._ask_before_closing()
            return
        self._timer.stop()
        self.hide()
        self.stage.close()
        self.visit.close()
        self.closed.emit()

    def _ask_before_closing(self) -> None:
        if self._asking is None:
            self._asking = box = QMessageBox(self)
            box.setWindowTitle("bci-online")
            box.setText(
                "A run is being recorded. If you close the console it ends, and what was recorded is kept."
            )
            box.setDefaultButton(box.addButton("Go on with the run", QMessageBox.ButtonRole.RejectRole))
            leave = box.addButton("End it and close", QMessageBox.ButtonRole.DestructiveRole)
            box.buttonClicked.connect(lambda button: self.quit() if button is leave else None)
        self._asking.open()

    def _step_button(self, step: Step) -> QPushButton:
        button = QPushButton(self.pages[step].title)
        button.setObjectName("step")
        button.setCheckable(True)
        button.setIconSize(QSize(28, 28))
        button.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        button.setShortcut(f"Ctrl+{step + 1}")
        button.clicked.connect(lambda: self._go(step))
        return button

    def _copy_of(self, kind: str) -> QWidget | None:
        self.refresh()
        page = {rig.CALIBRATION: self.calibrate, rig.SESSION: self.session}.get(kind)
        if page is None or page is not self.page:
            return None
        QApplication.sendPostedEvents(None, QEvent.Type.LayoutRequest)
        return page.copy

    def _go(self, step: Step) -> None:
        self.setFocus()
        self.page.act(self.visit.go, step)

    def _side(self, text_px: int) -> QFrame:
        brand = label("bci-online", "brand")
        brand.setContentsMargins(10, 4, 0, 14)
        status = column(self.doing, self._bar, self.subject, self.origin, gap=5)
        status.setContentsMargins(10, 0, 6, 4)
        layout = column(brand, *self.steps, None, status, gap=2)
        layout.setContentsMargins(8, 10, 8, 12)
        side = QFrame()
        side.setObjectName("side")
        side.setFixedWidth(15 * text_px)
        side.setLayout(layout)
        return side

    def _tick(self) -> None:
        self.visit.poll()
        self.stage.follow()
        self._n_ticks += 1
        page = self.page
        if self._n_ticks % _TICKS_A_REFRESH == 0 or self.visit.step != self._shown:
            self.refresh()
        elif page.drawings and not self.isMinimized():
            self._n_drawn += 1
            page.drawings[self._n_drawn % len(page.drawings)]()
        page.animate()
