"""Send cue, feedback and result codes to BioSemi's USB Trigger Interface."""

import threading
import time
from queue import SimpleQueue

from bci_online.eeg.signal import Event
from bci_online.errors import InputError
from bci_online.outputs.base import Output
from bci_online.paradigm.protocol import Triggers
from bci_online.ports import DEFAULT_BAUD, open_port

_SPACING_S = 0.012  # the interface makes an 8 ms pulse, and closer ones would merge
_REMEDY = "Check the trigger interface's cable; `bci-online streams` lists the ports."


class TriggerPort(Output):
    def __init__(self, address: str, codes: Triggers) -> None:
        self._address, self._codes = address, dict(codes)
        self._port = open_port(address, DEFAULT_BAUD, _REMEDY)
        self._queue: SimpleQueue[int | None] = SimpleQueue()
        self._thread = threading.Thread(target=self._run, name="triggers", daemon=True)
        self._thread.start()

    def send_event(self, event: Event, time_s: float) -> None:
        name = f"command_{event.name}" if event.kind == "command" else event.name
        if event.kind in ("cue", "phase", "result", "command") and name in self._codes:
            self._queue.put(self._codes[name])

    def close(self) -> None:
        self._queue.put(None)
        self._thread.join(2)
        self._port.close()

    def _run(self) -> None:
        while (code := self._queue.get()) is not None:
            try:
                if not self._port.is_open:
                    self._port = open_port(self._address, DEFAULT_BAUD, _REMEDY)
                self._port.write(bytes([code]))
                self.alarm = None
            except (OSError, InputError):
                self.alarm = f'Trigger codes could not be sent to "{self._address}". {_REMEDY}'
                self._port.close()
            time.sleep(_SPACING_S)
