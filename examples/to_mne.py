"""Open a recording as an MNE Raw, and compare the classes' mu power at C3 and C4.

python examples/to_mne.py session.xdf
python examples/to_mne.py S007R04.edf T1 T2
"""

import sys

import mne

import bci_online

path, *cues = sys.argv[1:]
cues = cues or ["left", "right"]

raw = bci_online.read_raw(path)

mne.set_log_level("error")
epochs = mne.Epochs(raw, event_id=cues, tmin=1, tmax=4, baseline=None, picks=["C3", "C4"], preload=True)
for cue in cues:
    c3, c4 = epochs[cue].compute_psd("welch", fmin=8, fmax=13).get_data().mean(axis=(0, 2)) * 1e12
    print(f"{cue}: {len(epochs[cue])} trials, mu power {c3:.1f} uV^2/Hz at C3 and {c4:.1f} at C4")
