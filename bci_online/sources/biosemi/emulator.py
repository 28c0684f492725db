"""An emulator of ActiView's TCP server, and of a bridge that forwards its bytes to a serial port."""

import socket
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from bci_online.eeg import caps
from bci_online.eeg.channels import Channel, Naming, name_channels
from bci_online.eeg.signal import Block, SignalInfo
from bci_online.eeg.triggers import CMS_IN_RANGE, MK2
from bci_online.errors import InputError
from bci_online.ports import DEFAULT_BAUD, open_port
from bci_online.sources.biosemi.layout import UV_PER_COUNT, Layout, encode

_IDLE_STATUS = MK2 | CMS_IN_RANGE | 1 << 19  # speed mode 4
_PULSE_S = 0.008
_SLOW_CLIENT_S = 5.0


class Framer:
    """Lays a signal's channels on a layout's pins, by name or by site; pins left over read zero.

    Markers become trigger pulses, by their number or by `codes`, unless the signal has its own Status.
    """

    def __init__(self, info: SignalInfo, layout: Layout, naming: Naming, codes: Mapping[str, int]) -> None:
        pins = name_channels(
            layout.labels, replace(naming, cap=layout.cap if layout.cap in caps.CAPS else None)
        )
        found = {
            index: column for index, pin in enumerate(pins) if (column := _column(pin, info)) is not None
        }
        self._status = found.pop(len(pins) - 1, None) if layout.has_status else None
        if not found:
            raise InputError(
                f'No channel of "{info.name}" has a place on {layout}. Name its channels with --rename.'
            )
        self.unfilled = [pin.name for i, pin in enumerate(pins) if pin.kind == "eeg" and i not in found]
        self._pins, self._columns, self._n_pins = list(found), list(found.values()), len(pins)
        self._has_status, self._codes = layout.has_status, codes
        self._pulse = max(round(_PULSE_S * info.rate_hz), 1)
        self._pulses: list[tuple[int, int]] = []

    def frame(self, block: Block, first_sample: int) -> bytes:
        words = np.zeros((len(block.times_s), self._n_pins), np.int32)
        counts = np.nan_to_num(block.samples_uv[:, self._columns].astype(float) / UV_PER_COUNT)
        words[:, self._pins] = np.rint(counts).clip(-(2**23), 2**23 - 1)
        if self._status is not None:
            words[:, -1] = block.samples_uv[:, self._status]
        elif self._has_status:
            words[:, -1] = _IDLE_STATUS
            for event in block.events:
                code = int(event.name) if event.name.isdecimal() else self._codes.get(event.name)
                self._pulses += [(event.sample, code & 0xFF)] if code and event.kind == "marker" else []
            self._pulses = [
                (start, code) for start, code in self._pulses if start + self._pulse > first_sample
            ]
            for start, code in self._pulses:
                words[max(start - first_sample, 0) : start + self._pulse - first_sample, -1] = (
                    _IDLE_STATUS | code
                )
        return encode(words)


def _column(pin: Channel, info: SignalInfo) -> int | None:
    def key(name: str) -> str:
        return name.upper().replace("EXG", "EX")

    by_pin = caps.named_by_pin([channel.name for channel in info.channels if channel.kind == "eeg"])
    for index, channel in enumerate(info.channels):
        same_name = key(channel.name) == key(pin.name) and (by_pin or not caps.pin_of(pin.name))
        same_site = (
            pin.site is not None and channel.site == pin.site and not (by_pin and caps.pin_of(pin.name))
        )
        if same_name or same_site or pin.kind == channel.kind == "status":
            return index
    return None


class TcpSender:
    """Sends to every client, each from the start of a sample, and drops one that does not read."""

    def __init__(self, framer: Framer, host: str, port: int) -> None:
        self._framer = framer
        self._clients: list[socket.socket] = []
        try:
            self._server = socket.create_server((host, port))
        except (OSError, OverflowError) as error:
            raise InputError(f"Cannot listen on {host}:{port}: {error}. Choose another --port.") from None
        self._server.setblocking(False)
        self.address = f"socket://{host}:{self._server.getsockname()[1]}"

    def has_listener(self) -> bool:
        with suppress(OSError):
            client = self._server.accept()[0]
            self._clients.append(client)
            client.settimeout(_SLOW_CLIENT_S)
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return bool(self._clients)

    def send(self, block: Block, first_sample: int) -> None:
        data = self._framer.frame(block, first_sample)
        self.has_listener()
        for client in self._clients[:]:
            try:
                client.sendall(data)
            except OSError:
                self._clients.remove(client)
                client.close()

    def finish(self) -> None:
        """ActiView has no way to say that it is done."""

    def close(self) -> None:
        for connection in (self._server, *self._clients):
            connection.close()


class SerialSender:
    def __init__(self, framer: Framer, address: str, baud: int = DEFAULT_BAUD) -> None:
        self._framer, self.address = framer, address
        self._port = open_port(address, baud, "Give a free serial port, or a TCP port's number.")
        self._port.write_timeout = None

    def has_listener(self) -> bool:
        return True

    def send(self, block: Block, first_sample: int) -> None:
        self._port.write(self._framer.frame(block, first_sample))

    def finish(self) -> None:
        self._port.flush()

    def close(self) -> None:
        self._port.close()
