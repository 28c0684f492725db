"""`bci-online info`."""

from collections import Counter
from pathlib import Path
from typing import Annotated

from typer import Argument

from bci_online.cli import options as o
from bci_online.cli import terminal
from bci_online.cli.groups import with_groups


@with_groups
def info(
    *,
    file: Annotated[Path, Argument(metavar="FILE", help="A recording.")],
    as_json: o.Json = False,
    reading: o.Reading,
) -> None:
    """Show a recording's rate, length, channels and events, as the program understands them."""
    import numpy as np

    from bci_online.storage.readers import open_recording

    recording = open_recording(file, reading.options())
    count, total, squares = (np.zeros(len(recording.info.channels)) for _ in range(3))
    origin = None
    for piece in recording.pieces():
        finite = np.isfinite(piece)
        origin = np.where(finite, piece, 0)[0] if origin is None else origin
        centred = np.where(finite, piece, origin) - origin
        count, total, squares = count + finite.sum(0), total + centred.sum(0), squares + (centred**2).sum(0)
    count = np.maximum(count, 1)
    sds_uv = np.sqrt(np.maximum(squares / count - (total / count) ** 2, 0))
    channels = [
        {"name": c.name, "site": c.site, "kind": c.kind, "sd_uv": float(sd) if c.is_voltage else None}
        for c, sd in zip(recording.info.channels, sds_uv, strict=True)
    ]
    events = dict(sorted(Counter(marker.name for marker in recording.markers).items()))
    rate_hz, n_samples = recording.info.rate_hz, recording.n_samples
    terminal.warn(recording.warnings)
    if as_json:
        described = {"events": events, "channels": channels, "warnings": list(recording.warnings)}
        terminal.show_json({"rate_hz": rate_hz, "samples": n_samples, **described})
        return
    terminal.show(f"{file.name}: {n_samples / rate_hz:.1f} s at {rate_hz:g} Hz ({n_samples} samples)\n")
    rows = [
        [c["name"], c["site"] or "", c["kind"], f"{c['sd_uv']:.1f}" if c["sd_uv"] else ""] for c in channels
    ]
    terminal.show_table(["Channel", "Site", "Kind", "SD (uV)"], rows)
    terminal.show("")
    terminal.show_table(["Event", "Count"], events.items())
