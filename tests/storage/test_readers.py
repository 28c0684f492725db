import numpy as np
import pytest

from bci_online.errors import InputError
from bci_online.storage.readers import SUFFIXES, expand_paths
from tests.storage.makers import edf, marks, noise, opened, saved


def test_wildcards_expand_in_natural_order_to_recordings_only(tmp_path):
    folder = tmp_path / "study [2]"
    folder.mkdir()
    for name in ("run10.edf", "run2.edf", "run3.vhdr", "run3.vmrk", "run3.eeg", "run.json", "run_events.tsv"):
        (folder / name).touch()
    found = expand_paths([folder / "run*", folder / "run2.edf", folder / "run3.eeg"])
    assert [path.name for path in found] == ["run2.edf", "run3.vhdr", "run10.edf"]
    assert expand_paths([tmp_path / "**" / "run[2-4].edf"]) == [folder / "run2.edf"]
    with pytest.raises(InputError, match="No file matches"):
        expand_paths([folder / "*.bdf"])


@pytest.mark.parametrize("suffix", [*SUFFIXES, ".docx"])
@pytest.mark.parametrize("data", [b"", b"not a recording\n", np.random.default_rng(0).bytes(3000)], ids=len)
def test_what_is_no_recording_is_refused_by_name(tmp_path, suffix, data):
    with pytest.raises(InputError, match=f"odd{suffix}"):
        opened(saved(tmp_path / f"odd{suffix}", data))


def test_a_dat_file_goes_to_a_brainvision_header_only_if_that_names_it(tmp_path):
    header, data = saved(tmp_path / "a.vhdr", "DataFile=a.eeg"), tmp_path / "a.dat"
    assert expand_paths([data]) == [data]
    assert expand_paths([saved(header, "DataFile=a.dat").with_suffix(".dat")]) == [header]


def bids_run(root, subject):
    folder = root / f"sub-{subject}" / "eeg"
    folder.mkdir(parents=True)
    notes = [b"+0\x14\x14\0+0.1\x14old\x14\0", b"+1\x14\x14\0"]
    return saved(folder / f"sub-{subject}_task-mi_eeg.edf", edf(noise(200), ["C3", "C4", "F7"], notes=notes))


def test_bids_tables_come_before_the_file(tmp_path):
    path = bids_run(tmp_path, "01")
    saved(
        tmp_path / "task-mi_events.tsv",
        "\ufeffonset\tduration\ttrial_type\n0.5\tn/a\tleft\n1.5\t0.2\tright\n",
    )
    saved(tmp_path / "task-rest_events.tsv", "onset\tduration\n1\t0\n")
    saved(path.with_name("sub-01_task-mi_channels.tsv"), "name\ttype\tstatus\nC3\tEEG\tbad\nF7\tHEOG\tgood\n")
    recording = opened(tmp_path)
    assert marks(recording) == [(50, "left"), (150, "right")]
    assert [channel.kind for channel in recording.info.channels] == ["eeg", "eeg", "exg"]
    assert "C3 as bad" in recording.warnings[0]
    own = path.with_name("sub-01_task-mi_events.tsv")
    saved(own, "onset\tduration\ttrial_type\tvalue\n1\t0\tcue\t1\n1.2\t0\tcue\t2\n1.4\t0\tn/a\t9\n")
    assert marks(opened(path)) == [(100, "cue/1"), (120, "cue/2"), (140, "9")]
    with pytest.raises(InputError, match="soon"):
        opened(saved(own, "onset\tduration\nsoon\t0\n").parent)


def test_a_bids_folder_of_several_is_listed_or_expanded(tmp_path):
    paths = [bids_run(tmp_path, subject) for subject in ("1", "2")]
    bids_run(tmp_path / "derivatives", "1")
    assert expand_paths([tmp_path]) == paths
    with pytest.raises(InputError, match=r"several recordings: sub-1_task-mi_eeg\.edf, sub-2"):
        opened(tmp_path)
