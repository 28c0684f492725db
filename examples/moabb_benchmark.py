"""Score two of the decoders in MOABB (pip install moabb), which downloads the data set on first use.

python examples/moabb_benchmark.py

The starter model behind `riemann` was built from PhysioNet's motor imagery data, so judge it on other sets.
"""

from moabb.datasets import BNCI2014_001
from moabb.evaluations import WithinSessionEvaluation
from moabb.paradigms import LeftRightImagery
from sklearn.pipeline import make_pipeline

from bci_online import EpochClassifier


def benchmark(dataset):
    pipelines = {name: make_pipeline(EpochClassifier(name)) for name in ("power+plv", "riemann")}
    # The decoders do their own filtering, and learn the channels' sites and the rate from MNE's Epochs.
    paradigm = LeftRightImagery(fmin=1, fmax=45)
    evaluation = WithinSessionEvaluation(
        paradigm=paradigm, datasets=[dataset], return_epochs=True, overwrite=True
    )
    return evaluation.process(pipelines)


if __name__ == "__main__":
    print(benchmark(BNCI2014_001()).groupby("pipeline")["score"].mean())
