import numpy as np
import pytest

from bci_online.errors import InputError
from tests.storage.makers import everything, gaps, marks, noise, opened, saved, xdf, xdf_stream

N = 3000
VALUES = noise(N)
TIMES = 1000 + np.arange(N) / 100
AT = [200, 1400, 2900]
CUES = ["left", "right", "left"]
EXPECTED = list(zip(AT, CUES, strict=True))


@pytest.fixture
def made(tmp_path):
    return lambda *streams, **options: opened(saved(tmp_path / "a.xdf", xdf(*streams)), **options)


def eeg(times=TIMES, key=1, name="Amp", values=VALUES, **more):
    return xdf_stream(key, name, times, values, 100, **more)


def cues(times=TIMES[AT], key=9, name="Cues", **more):
    return xdf_stream(key, name, times, CUES, **more)


def test_equal_streams_are_listed_and_chosen_by_name(made):
    streams = eeg(), eeg(key=2, values=-VALUES), eeg(key=3, name="Other", values=2 * VALUES)
    with pytest.raises(InputError, match=r'"Amp#1" \(3 channels.*"Amp#2".*"Other".*--stream'):
        made(*streams)
    with pytest.raises(InputError, match="several"):
        made(*streams, stream="Amp")
    np.testing.assert_array_equal(everything(made(*streams, stream="Amp#2")), -VALUES)
    np.testing.assert_array_equal(everything(made(*streams, stream="other")), 2 * VALUES)


def test_empty_streams_copies_and_other_signals_are_no_rivals(made):
    others = eeg([], 2), eeg(key=3), eeg(key=4, name="Motion", kind="Mocap", values=-VALUES)
    recording = made(*others, eeg(), cues(), cues(key=8), xdf_stream(7, "Idle", [], []))
    np.testing.assert_array_equal(everything(recording), VALUES)
    assert marks(recording) == EXPECTED


def test_cues_in_two_streams_need_a_choice(made):
    streams = eeg(), cues(), xdf_stream(8, "Answers", [1003.0], ["left"])
    with pytest.raises(InputError, match=r"Answers, Cues.*--markers"):
        made(*streams).cues()
    assert marks(made(*streams, markers="Cues")) == EXPECTED
    with pytest.raises(InputError, match="Choose from Answers, Cues"):
        made(*streams, markers="Cuse")


def test_numeric_markers(made):
    codes = xdf_stream(9, "openvibeMarkers", TIMES[AT], np.array([[769], [770], [769]], "<i4"))
    assert marks(made(eeg(), codes)) == [(200, "769"), (1400, "770"), (2900, "769")]
    line = np.zeros((N, 1))
    line[200:220] = 5
    assert marks(made(eeg(), xdf_stream(9, "Line", TIMES, line, 100))) == [(200, "5")]


@pytest.mark.parametrize("true_hz", [100, 99.5, 104])
@pytest.mark.parametrize("jitter_s", [0, 0.02])
def test_markers_follow_the_true_rate_through_jitter(made, true_hz, jitter_s):
    times = 1000 + np.arange(N) / true_hz
    wobble = np.repeat(np.random.default_rng(0).uniform(-jitter_s, jitter_s, N // 4), 4)
    recording = made(eeg(times + wobble), cues(times[AT]))
    assert (marks(recording), gaps(recording), recording.info.rate_hz) == (EXPECTED, {}, 100)
    assert any("--rate 104" in text for text in recording.warnings) == (true_hz == 104)


@pytest.mark.parametrize("stamped_every", [1, 100, 50])
def test_gaps_of_any_size_are_counted(made, stamped_every):
    times = TIMES + np.repeat([0, 0.01, 20.01], 1000)
    recording = made(eeg(np.where(np.arange(N) % stamped_every, np.nan, times)), cues(times[AT]))
    assert (marks(recording), gaps(recording)) == (EXPECTED, {1000: 1, 2000: 2000})


@pytest.mark.parametrize("jump_s", [-1000, -12, 5000])
def test_a_reset_of_the_senders_clock_is_undone(made, jump_s):
    shift = np.repeat([400, 400 + jump_s], N // 2)
    offsets = [(TIMES[i] + shift[i], -shift[i]) for i in range(100, N, 300)]
    recording = made(eeg(TIMES + shift, offsets=offsets), cues())
    assert (marks(recording), gaps(recording)) == (EXPECTED, {})


def test_markers_on_another_clock_are_explained(made):
    recording = made(eeg(), cues(TIMES[AT] + 1.7e9))
    assert "another clock" in recording.warnings[0]
    with pytest.raises(InputError, match=r"no events.*another clock"):
        recording.cues()


def test_a_missing_footer_costs_nothing(made):
    recording = made(cues(footer=False), eeg(footer=False))
    assert (marks(recording), recording.n_samples) == (EXPECTED, N)
    assert "not closed" in recording.warnings[0]
