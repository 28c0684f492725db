"""Cut and altered files give a recording or a clear refusal, in little memory."""

import struct
import tracemalloc

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from bci_online.errors import InputError
from bci_online.storage import limits
from tests.storage import makers
from tests.storage.makers import everything, noise, opened, saved

VALUES = noise(200)
TIMES = 50 + np.arange(200) / 100
CODES = np.arange(200) // 20 % 3
GAINS = "Source floatlist SourceChGain= 3 1 0.5muV 1e-3mV"
TARGETS = "Application matrix Targets= 2 { x y } 90 50 10 50"
FILES = {
    "a.bdf": makers.edf(
        np.c_[VALUES, CODES],
        ["C3", "C4", "Cz", "Status"],
        width=3,
        kind="BDF+D",
        notes=[b"+0\x14\x14\0+0.5\x152\x14left\x14\0", b"+3\x14\x14\0"],
    ),
    "a.gdf": makers.gdf2(VALUES[:40], ["C3", "C4", "Cz"], 100, [(5, 769), (9, 770)]),
    "a.dat": makers.bci2000(
        VALUES[:60], {"TargetCode": (5, CODES[:60]), "Feedback": (1, CODES[:60] > 0)}, [GAINS, TARGETS]
    ),
    "a.xdf": makers.xdf(
        makers.xdf_stream(2, "Cues", [50.1, 50.2], ["left", "right"], offsets=[(50, 0), (55, 0)]),
        makers.xdf_stream(1, "Amp", TIMES[:30], VALUES[:30], 100, offsets=[(50, 0), (55, 0)]),
    ),
    "a.csv": ("# Rate = 250 Hz\n" + makers.joined(makers.table(VALUES[:20], {3: "left"}))).encode(),
    "a.txt": makers.joined(
        [f"12:00:00,{4 * i:03}", str(i), f"{v:.2f}".replace(".", ",")] for i, v in enumerate(VALUES[:20, 0])
    )
    .replace(",", ";")
    .encode("utf-16"),
}
NASTY = [
    b"\0",
    b"\xff" * 8,
    b"9" * 8,
    b"-1",
    b"0",
    b"nan",
    b"1e308",
    b'"',
    b"\n",
    b",",
    b";",
    b" ",
    b"\xff\xff\xff\x7f",
]
PLACES = st.integers(0, 1 << 20)
EDITS = st.lists(
    st.tuples(PLACES, st.sampled_from(NASTY) | st.binary(min_size=1, max_size=4), st.booleans()), max_size=4
)


@pytest.mark.parametrize("name", FILES)
@settings(
    max_examples=120, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
@given(edits=EDITS, cut=st.none() | PLACES)
def test_a_result_or_a_refusal(tmp_path, name, edits, cut):
    data = bytearray(FILES[name])
    for place, new, inserted in edits:
        place %= min(len(data), 1700)
        data[place : place if inserted else place + len(new)] = new
    try:
        recording = opened(saved(tmp_path / name, bytes(data if cut is None else data[: cut % len(data)])))
        values = everything(recording)
    except InputError as refusal:
        message = str(refusal)
    else:
        assert values.shape == (recording.n_samples, len(recording.info.channels))
        assert all(0 <= event.sample <= recording.n_samples for event in recording.events)
        return
    assert name in message


@pytest.mark.parametrize("name", ["a.bdf", "a.gdf", "a.dat", "a.xdf", "a.csv"])
def test_a_cut_file_gives_a_true_beginning(tmp_path, name):
    whole = everything(opened(saved(tmp_path / name, FILES[name])))
    n_opened = 0
    for cut in range(len(FILES[name]) - 1, len(FILES[name]) - 330, -7):
        try:
            part = everything(opened(saved(tmp_path / name, FILES[name][:cut])))
        except InputError:
            continue
        np.testing.assert_array_equal(part, whole[: len(part)])
        n_opened += 1
    assert n_opened > 5


def overwritten(name, place, new):
    return FILES[name][:place] + new + FILES[name][place + len(new) :]


ENTITIES = b'<!DOCTYPE a [<!ENTITY b "c">]><info>&b;</info>'
PAST_LIMITS = [
    ("a.bdf", overwritten("a.bdf", 252, b"9999"), "4,096 channels"),
    ("a.bdf", overwritten("a.bdf", 256 + 216 * 5, b"99999999"), "bytes in a record"),
    ("a.bdf", overwritten("a.bdf", 244, b"0.000001"), "rate of 1e.08 Hz"),
    ("a.gdf", overwritten("a.gdf", 256 + 216 * 3, b"\xff" * 4), "bytes in a record"),
    ("a.dat", FILES["a.dat"].replace(b"SourceCh= 3", b"SourceCh= 2000000000"), "4,096 channels"),
    (
        "a.dat",
        FILES["a.dat"].replace(b"HeaderLen= ", b"HeaderLen= 9000000 "),
        "shorter than its header claims",
    ),
    (
        "a.xdf",
        FILES["a.xdf"].replace(
            b"<channel_count>3</channel_count><nominal_srate>100",
            b"<channel_count>5000</channel_count><nominal_srate>",
        ),
        "4,096 channels",
    ),
    ("a.xdf", makers.xdf(makers.xdf_chunk(2, bytes(4) + ENTITIES)), "entities"),
    ("a.xdf", makers.xdf(makers.xdf_chunk(2, bytes(4) + ENTITIES.decode().encode("utf-16"))), "entities"),
    (
        "a.xdf",
        FILES["a.xdf"] + makers.xdf_stream(3, "Essay", [50.1], ["x" * 70_000]),
        "characters in a marker",
    ),
    ("a.csv", b"1," * limits.LINE_BYTES, "characters in a line"),
    ("a.csv", (b"1," * 5000 + b"1\n") * 2, "4,096 channels"),
    ("a.vhdr", b"[Common Infos]\nNumberOfChannels=2000000000\n", "4,096 channels"),
    ("a.fif", struct.pack(">4i", 100, 31, 2**31 - 1, 0) + bytes(20), "claims"),
    ("a.fif", struct.pack(">4i", 100, 31, 0, 16) * 2, "claims"),
]


@pytest.mark.parametrize(("name", "data", "cause"), PAST_LIMITS, ids=[f"{n} {c}" for n, _, c in PAST_LIMITS])
def test_a_file_past_the_limits_is_refused_without_a_large_allocation(tmp_path, name, data, cause):
    path = saved(tmp_path / name, data)
    with pytest.raises(InputError, match=cause):
        opened(path)  # also loads the reader's modules, which are not to be counted
    tracemalloc.start()
    try:
        with pytest.raises(InputError):
            opened(path)
        assert tracemalloc.get_traced_memory()[1] < 16 << 20
    finally:
        tracemalloc.stop()
