import shutil
from pathlib import Path

import pytest

EVENTS = ("--events", "left=T1,right=T2")


def runs(physionet, subjects, numbers=(4, 8, 12)):
    return [physionet(subject, number) for subject in subjects for number in numbers]


def test_vote_agrees_with_a_separate_calculation(bci, physionet):
    result = bci("study", "vote", *runs(physionet, range(1, 15)), *EVENTS, "--json").json
    assert result["success_rate"] == pytest.approx({"mu": 0.679, "beta": 0.643}, abs=0.05)
    assert (result["run_decisions"], len(result["subjects"])) == (84, 14)
    assert 0.5 < result["single_trial_rate"]["beta"] < result["success_rate"]["beta"]
    assert sum(result["tasks"]["imagined"]["subjects_by_runs_right"]["mu"]) == 14
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    ("name", "options", "printed", "n_charts"),
    [
        ("synchrony", ["--repeats", 2, "--tune-band"], "Table II", 2),
        ("reference", ["--repeats", 2], "Common average", 3),
        (
            "synchrony-rate",
            ["--repeats", 2, "--channels", "C3,Cz,C4,FCz", "--radius", "0,20"],
            "SR or CSP",
            3,
        ),
        ("vote", [], "one per run and side", 1),
        ("clusters", ["--window", 0.5, 2], "AUC", 2),
    ],
)
def test_tables_and_page_on_real_eeg(bci, physionet, name, options, printed, n_charts):
    Path(f"study-{name}.html").write_text("mine")
    events = ("--events", "<b>$a_$=T1,_feet=T2")
    outcome = bci("study", name, physionet(7, 4), *events, "--subject", "<i>me", *options)
    assert outcome.status == 0, outcome.err
    assert printed in outcome.out
    page = Path(f"study-{name}-2.html").read_text("utf-8")
    assert page.count("<img") == n_charts
    assert "&lt;i&gt;me" in page
    assert "<b>" not in page
    assert Path(f"study-{name}.html").read_text() == "mine"


def test_our_own_recordings_need_no_options(bci, sim_calibration):
    result = bci("study", "synchrony", sim_calibration, "--subject", "me", "--repeats", 2, "--json").json
    assert result["subjects"]["me"]["window_s"] == [0, 6]
    assert result["accuracy"]["power"] > 0.85
    assert "me is simulated." in result["warnings"]


def test_a_bad_subject_is_left_out_and_named(bci, physionet):
    Path("bad.edf").write_text("nothing")
    result = bci("study", "vote", "bad.edf", physionet(1, 4), *EVENTS, "--json", "--output", "a/b.html").json
    assert (list(result["subjects"]), result["left_out"]) == (["S001"], ["bad"])
    assert "bad is left out" in Path(result["page"]).read_text("utf-8")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["vot", *EVENTS], 'Did you mean "vote"'),
        (["vote"], "--events left=T1,right=T2"),
        (["vote", "--events", "left=T1,right=T9"], "no event T9"),
        (["vote", *EVENTS, "gone.edf"], "no file"),
        (["vote", *EVENTS, "--band", 8, 12], "has no --band"),
        (["vote", *EVENTS, "--window", 2, 1], "window"),
        (["vote", *EVENTS, "--window", 200, 202], "no whole trial"),
        (["vote", *EVENTS, "--channels", "C3,C4"], "--channels"),
        (["vote", *EVENTS, "--output", "S001R08.edf"], "never overwritten"),
        (["vote", *EVENTS, "S001R08.edf"], "same trials twice"),
        (["reference", *EVENTS, "--band", 70, 90], "Stay under 80 Hz"),
        (["synchrony-rate", *EVENTS, "--radius", "wide"], "radius"),
        (["synchrony-rate", *EVENTS, "--window", 0, 0.6], "at least 1 s"),
        (["clusters", *EVENTS, "--trial", 99], "Lower --trial"),
    ],
)
def test_refusals(bci, physionet, arguments, words):
    shutil.copy(physionet(1, 4), "S001R08.edf")
    assert bci("study", *arguments, physionet(1, 4)).refused(words)
    assert [path.name for path in Path().iterdir()] == ["S001R08.edf"]
