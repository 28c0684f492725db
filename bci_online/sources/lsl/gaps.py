"""Find lost samples, and a wrong nominal rate, from time stamps that may jitter."""

from collections import deque

import numpy as np

from bci_online.eeg.signal import Event, gap, warning

_BEFORE_S, _AFTER_S = 2.0, 0.5
_EXACT_S = 3e-5
_LEAST_JITTERY_GAP_S = 0.04
_LONGEST_BACKLOG_S = 60.0
_RATE_CHECK_S, _RATE_TOLERANCE = 10.0, 0.01


class GapFinder:
    """A jump in exact stamps is a gap at once. Where senders stamp each chunk as they push it, a jump may be
    a mere delay: it is a gap only if the stamps have not caught up half a second later."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._n_before, self._n_after = round(_BEFORE_S * rate_hz), round(_AFTER_S * rate_hz)
        self._blocks: deque[np.ndarray] = deque()  # recent stamps, less the gaps found so far
        self._first = self._n_seen = 0
        self._gaps_s = 0.0
        self._limit_s = 1.5 / rate_hz
        self._suspects: deque[int] = deque()
        self._start_s: float | None = None
        self._rate_checked = self._jitters = False

    def push(self, times_s: np.ndarray) -> list[Event]:
        times_s = times_s - self._gaps_s
        last_s = self._blocks[-1][-1] if self._blocks else times_s[0]
        self._start_s = last_s if self._start_s is None else self._start_s
        if times_s[0] - last_s > self._limit_s:
            self._suspects.append(self._n_seen)
        self._suspects.extend(self._n_seen + 1 + np.flatnonzero(times_s[1:] - times_s[:-1] > self._limit_s))
        self._blocks.append(times_s)
        self._n_seen += len(times_s)
        events = self._judge() if self._suspects else []
        needed = (self._suspects[0] if self._suspects else self._n_seen) - self._n_before
        while self._first + len(self._blocks[0]) < needed:
            self._first += len(self._blocks.popleft())
        if not self._rate_checked and not self._suspects and self._n_seen > _RATE_CHECK_S * self._rate_hz:
            events += self._check_rate()
        return events

    def restart(self, first_sample: int) -> None:
        """The next stamps are another sender's."""
        self._blocks.clear()
        self._suspects.clear()
        self._first = self._n_seen = first_sample
        self._rate_checked = True

    def _judge(self) -> list[Event]:
        events = []
        times_s = np.concatenate(self._blocks)
        while self._suspects:
            index = int(self._suspects[0]) - self._first
            lost_s = self._lost_s(times_s[max(index - self._n_before, 0) : index], times_s[index:])
            if lost_s is None:
                break
            sample = int(self._suspects.popleft())
            if lost_s:
                times_s[index:] -= lost_s
                self._gaps_s += lost_s
                events.append(gap(sample, max(round(lost_s * self._rate_hz), 1)))
        # In several pieces, so that the old ones can be let go.
        self._blocks = deque(np.array_split(times_s, 4 if len(times_s) > 2 * self._n_before else 1))
        return events

    def _lost_s(self, before: np.ndarray, after: np.ndarray) -> float | None:
        """The time missing between the two, or None if it is too soon to tell. Takes a delay out of `after`."""
        nominal_s = 1 / self._rate_hz
        settled = len(before) >= self._n_after
        period_s = np.polyfit(np.arange(len(before)), before - before[0], 1)[0] if settled else nominal_s
        late_before = before - period_s * np.arange(len(before))
        jitter_s = float(np.ptp(late_before))
        if settled:
            self._limit_s = 1.5 * nominal_s + float(np.diff(late_before).max().clip(0, jitter_s)) / 2
            self._jitters = self._jitters or jitter_s > min(_EXACT_S, nominal_s / 4)
            if not self._jitters:
                lost_s = float(after[0] - before[-1] - period_s)
                return lost_s if lost_s > nominal_s / 2 else 0.0
        # A backlog comes in a burst. It is over once half a second of samples takes its time again.
        paced = np.flatnonzero(after[self._n_after :] - after[: -self._n_after] > 0.8 * _AFTER_S)
        if not len(paced) and len(after) < _LONGEST_BACKLOG_S * self._rate_hz:
            return None
        due_s = period_s * (len(before) + np.arange(self._n_after + paced[0] if len(paced) else len(after)))
        late_after = after[: len(due_s)] - due_s
        promptest = int(late_after.argmin())
        after[:promptest] = due_s[:promptest] + late_after[promptest]
        lost_s = float(late_after[promptest] - late_before[-self._n_after :].min())
        usual_s = float(np.subtract(*np.percentile(late_before, [90, 10])))
        return lost_s if lost_s > max(2 * usual_s, _LEAST_JITTERY_GAP_S if settled else 0.2) else 0.0

    def _check_rate(self) -> list[Event]:
        self._rate_checked = True
        span_s = self._blocks[-1][-1] - (self._start_s or 0.0)
        if span_s <= 0 or abs((true_hz := (self._n_seen - 1) / span_s) / self._rate_hz - 1) < _RATE_TOLERANCE:
            return []
        text = (
            f"The stream says {self._rate_hz:g} Hz, but its time stamps say {true_hz:.1f} Hz. Trial times "
            f"and bands are off by as much. If the stamps are right, give --rate {true_hz:.0f}."
        )
        return [warning(self._n_seen - 1, text)]
