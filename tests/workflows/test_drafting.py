import pytest

from eegprism.errors import InputError
from eegprism.workflows.drafting import draft_manifest
from tests.readers.planted import noise, read_source, table_text, write_edf


def touch(folder, names):
    for name in names.split():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).touch()


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (
            "Subject10_1.edf Subject2_2.edf .DS_Store ._Subject2_2.edf notes.txt",
            "file,subject,label Subject2_2.edf,2,2 Subject10_1.edf,10,1",
        ),
        (
            "happy/S01_day2.bdf sad/S02_day1.bdf",
            "file,subject,session,label happy/S01_day2.bdf,S01,2,happy sad/S02_day1.bdf,S02,1,sad",
        ),
        (
            "sub-a_task-calm_run-1_eeg.set sub-b_task-fear_run-1_eeg.set",
            "file,subject,trial,label sub-a_task-calm_run-1_eeg.set,a,1,calm "
            "sub-b_task-fear_run-1_eeg.set,b,1,fear",
        ),
        (
            "ann_sad.edf bo_sad.edf cy_joy.edf",
            "file,subject,label ann_sad.edf,ann,sad bo_sad.edf,bo,sad cy_joy.edf,cy,joy",
        ),
        ("first.edf second.edf", "file,subject,label first.edf,, second.edf,,"),
    ],
)
def test_the_draft_takes_what_the_names_say(tmp_path, names, expected):
    touch(tmp_path, names)
    assert draft_manifest(tmp_path).read_text().split() == expected.split()


def test_a_draft_written_elsewhere_opens_as_it_is(tmp_path):
    write_edf(tmp_path / "eeg/p01_calm.edf", noise(1, 128), ["Cz"])
    (tmp_path / "eeg/p02_fear.csv").write_text("fs: 128\n" + table_text(["Cz"], noise(1, 128)))
    (tmp_path / "eeg/ages.csv").write_text("subject,age\n1,30\n2,41\n")
    trials, _ = read_source(draft_manifest(tmp_path / "eeg", tmp_path / "lists/all.csv"))
    assert [(trial.subject, trial.label) for trial in trials] == [("p01", "calm"), ("p02", "fear")]


def test_an_edited_manifest_is_replaced_only_on_request(tmp_path):
    touch(tmp_path, "s1_a.edf")
    (tmp_path / "manifest.csv").write_text("edited")
    with pytest.raises(InputError, match="--overwrite"):
        draft_manifest(tmp_path)
    assert (tmp_path / "manifest.csv").read_text() == "edited"
    assert "s1_a.edf" in draft_manifest(tmp_path, overwrite=True).read_text()


def test_a_folder_without_recordings_is_refused(tmp_path):
    with pytest.raises(InputError, match="holds no recordings"):
        draft_manifest(tmp_path)
