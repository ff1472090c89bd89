import numpy as np
import pytest
import scipy.io

from eegprism.core.errors import InputError
from tests.readers.planted import read_source, stamped, value_at

ROWS = [9, 0, 3, 4, 7]


def write_eav(root, subject, variable="seg", axes=(2, 1, 0), labelled=True):
    folder = root / subject / "EEG"
    folder.mkdir(parents=True)
    scipy.io.savemat(folder / f"{subject}_eeg.mat", {variable: stamped(5, 30, 8).transpose(axes)})
    if labelled:
        scipy.io.savemat(folder / f"{subject}_eeg_label.mat", {"label": np.eye(10)[:, ROWS]})


def test_eav_reads_both_spellings_and_reports_a_person_without_labels(tmp_path):
    write_eav(tmp_path, "subject10", "seg1")
    write_eav(tmp_path, "subject02")
    write_eav(tmp_path, "subject3", labelled=False)
    trials, notices = read_source(tmp_path)
    assert [trial.subject for trial in trials] == ["2"] * 5 + ["10"] * 5
    assert [t.label for t in trials[:5]] == ["calmness", "neutral", "sadness", "anger", "happiness"]
    assert [value_at(trials[9], name) for name in ("Fp2", "Cz", "PO10")] == [401, 413, 429]
    assert trials[0].recording.sfreq == 500
    assert "missing (subject3_eeg.mat)" in notices


@pytest.mark.parametrize(("task", "expected"), [("speaking", "135"), ("listening", "24")])
def test_odd_rows_are_speaking_and_even_rows_listening(tmp_path, task, expected):
    write_eav(tmp_path, "subject1")
    assert [trial.trial for trial in read_source(tmp_path, label=task)[0]] == list(expected)


def test_eav_with_other_axes_is_refused(tmp_path):
    write_eav(tmp_path, "subject1", axes=(0, 1, 2))
    with pytest.raises(InputError, match=r"30 channels x 5 trials, found the shape \(5, 30, 8\)"):
        read_source(tmp_path)
