"""Move the cursor at the display's rate, between the engine's 32 updates a second."""

from bci_online.paradigm.scene import Scene

_AHEAD_S = 0.1
_PULL = 0.15


class Motion:
    """The cursor runs on at its last speed, so smoothness costs no delay. Its x is pulled only gently toward
    where the samples say, as they arrive unevenly and x must look constant."""

    def __init__(self) -> None:
        self._last: tuple[int | None, float, float] | None = None  # cue, time, x

    def cursor(self, scene: Scene, scene_s: float, now_s: float, speed: float) -> tuple[float, float] | None:
        if scene.phase != "feedback" or scene.cursor is None:
            self._last = None
            return scene.cursor
        across, up = scene.velocity_per_s
        ahead_s = min((now_s - scene_s) * speed, _AHEAD_S)
        x, y = scene.cursor[0] + across * ahead_s, scene.cursor[1] + up * ahead_s
        if self._last and self._last[0] == scene.cue:
            _, last_s, last_x = self._last
            steady_x = last_x + across * (now_s - last_s) * speed
            if abs(x - steady_x) < across * _AHEAD_S:
                x = steady_x + _PULL * (x - steady_x)
            x = max(x, last_x)
        self._last = (scene.cue, now_s, x)
        return min(x, 1.0), y
