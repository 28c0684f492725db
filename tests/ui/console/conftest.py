import random

import pytest

from bci_online.ui.console.logic.choices import Memory
from bci_online.ui.console.logic.visit import Visit
from tests import support


@pytest.fixture
def new_visit(tmp_path):
    """Visits that share one file of choices, on a protocol of short trials."""
    random.seed(0)  # a visit draws the seed of each run
    visits, protocol = [], tmp_path / "quick.toml"
    protocol.write_text(support.QUICK_TOML + "[run]\ntrials = 12\nlead_in_s = 2\n")

    def make(**given):
        given = {"data_dir": tmp_path / "data", "protocol": protocol} | given
        visits.append(Visit(Memory(tmp_path / "choices.json"), **given))
        return visits[-1]

    yield make
    for visit in visits:
        visit.close()


@pytest.fixture
def until():
    """Polls a visit until a condition holds; by default, until it has nothing to do."""

    def wait(visit, condition=None):
        support.wait_until(lambda: visit.poll() or (condition() if condition else visit.idle))

    return wait
