"""XDF's chunks as bytes."""

import struct
from collections.abc import Mapping, Sequence
from enum import IntEnum
from typing import Any
from xml.etree import ElementTree

import numpy as np

from bci_online.text import xml_safe

MAGIC = b"XDF:"
DTYPES = {"float32": "<f4", "double64": "<f8", "int8": "i1", "int16": "<i2", "int32": "<i4", "int64": "<i8"}


class Tag(IntEnum):
    FILE_HEADER = 1
    STREAM_HEADER = 2
    SAMPLES = 3
    CLOCK_OFFSET = 4
    BOUNDARY = 5
    STREAM_FOOTER = 6


def stamped_sample(dtype: str | np.dtype, n_channels: int) -> np.dtype:
    """The layout of a numeric sample that carries its time stamp."""
    return np.dtype([("flag", "u1"), ("time_s", "<f8"), ("values", dtype, (n_channels,))])


def xml_chunk(tag: Tag, stream: int | None, fields: Mapping[str, Any]) -> bytes:
    """A header or footer. A field holds text, a mapping of fields, or a list of either."""
    root = ElementTree.Element("info")
    _fill(root, fields)
    return _chunk(tag, stream, b'<?xml version="1.0"?>' + ElementTree.tostring(root, "unicode").encode())


def numeric_chunk(stream: int, times_s: np.ndarray, values: np.ndarray) -> bytes:
    samples = np.empty(len(values), stamped_sample(values.dtype.newbyteorder("<"), values.shape[1]))
    samples["flag"], samples["time_s"], samples["values"] = 8, times_s, values
    return _chunk(Tag.SAMPLES, stream, _length(len(values)) + samples.tobytes())


def text_chunk(stream: int, samples: Sequence[tuple[float, str]]) -> bytes:
    parts = [_length(len(samples))]
    for time_s, text in samples:
        data = text.encode(errors="replace")
        parts += [struct.pack("<Bd", 8, time_s), _length(len(data)), data]
    return _chunk(Tag.SAMPLES, stream, b"".join(parts))


def clock_chunk(stream: int, time_s: float, offset_s: float = 0.0) -> bytes:
    return _chunk(Tag.CLOCK_OFFSET, stream, struct.pack("<dd", time_s, offset_s))


def _chunk(tag: Tag, stream: int | None, content: bytes) -> bytes:
    head = struct.pack("<H", tag) + (b"" if stream is None else struct.pack("<I", stream))
    return _length(len(head) + len(content)) + head + content


def _length(value: int) -> bytes:
    return struct.pack("<BB" if value < 256 else "<BI", 1 if value < 256 else 4, value)


def _fill(parent: ElementTree.Element, fields: Mapping[str, Any]) -> None:
    for name, values in fields.items():
        for value in values if isinstance(values, list) else [values]:
            child = ElementTree.SubElement(parent, name)
            if isinstance(value, Mapping):
                _fill(child, value)
            else:
                child.text = xml_safe(str(value))
