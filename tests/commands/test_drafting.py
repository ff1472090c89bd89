import pandas as pd
import pytest

from eegprism.commands.manifest import draft_manifest
from eegprism.core.errors import InputError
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


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (
            "calm/01 calm/02 joy/01 joy/02 sad/01 sad/02",
            "01,calm 02,calm 01,joy 02,joy 01,sad 02,sad",
        ),
        (
            "Eyes_Shut/Subject1_eyes_shut_2020-01-02 Eyes_Wide/Subject1_Eyes_wide_2020-01-03",
            "1,Eyes_Shut 1,Eyes_Wide",
        ),
        ("healthy/h01 healthy/h02 patients/s01", "h01,healthy h02,healthy s01,patients"),
        ("a/control01 b/patient01", "control01,a patient01,b"),
        ("music/ann music/bo video/ann video/bo", "ann,music bo,music ann,video bo,video"),
        ("art/art01 art/art02 maths/maths_01", "01,art 02,art 01,maths"),
        ("ann/calm ann/fear ann/sad bo/calm", "ann,calm ann,fear ann,sad bo,calm"),
        ("01/art 01/maths 02/art 02/maths", "01,art 01,maths 02,art 02,maths"),
        (
            "controls/01 controls/02 patients/01",
            "controls_01,controls controls_02,controls patients_01,patients",
        ),
        ("healthy/s01 mdd/s02", "s01,healthy s02,mdd"),
        ("HC/01/rest HC/02/rest PD/01/rest", "HC_01,HC HC_02,HC PD_01,PD"),
        (
            "groupA/s1_calm groupA/s1_sad groupB/s1_calm",
            "groupA_s1,calm groupA_s1,sad groupB_s1,calm",
        ),
        ("calm/trial1 calm/trial2 sad/trial1", ",calm ,calm ,sad"),
    ],
)
def test_folders_are_classes_people_or_groups(cli, tmp_path, names, expected):
    touch(tmp_path, " ".join(f"{name}.edf" for name in names.split()))
    cli("manifest", tmp_path)
    draft = pd.read_csv(tmp_path / "manifest.csv", dtype=str, keep_default_na=False)
    assert (draft["subject"] + "," + draft["label"]).tolist() == expected.split()


def test_the_samples_that_a_header_names_are_no_recording_of_their_own(tmp_path):
    touch(tmp_path, "s1_a.vhdr s1_a.eeg s1_a.vmrk s2_b.mff/signal1.bin s2_b.mff/log.txt notes.dat")
    files = pd.read_csv(draft_manifest(tmp_path))["file"]
    assert files.tolist() == ["s1_a.vhdr", "s2_b.mff"]


def test_a_draft_written_elsewhere_opens_as_it_is(tmp_path):
    write_edf(tmp_path / "eeg/p01_calm.edf", noise(1, 128), ["Cz"])
    (tmp_path / "eeg/p02_fear.csv").write_text("fs: 128\n" + table_text(["Cz"], noise(1, 128)))
    (tmp_path / "eeg/ages.csv").write_text("subject,age\n1,30\n2,41\n")
    trials, _ = read_source(draft_manifest(tmp_path / "eeg", tmp_path / "lists/all.csv"))
    assert [(trial.subject, trial.label) for trial in trials] == [("p01", "calm"), ("p02", "fear")]


def test_an_edited_manifest_is_replaced_only_on_request(tmp_path):
    touch(tmp_path, "s1_a.edf")
    (tmp_path / "manifest.csv").write_text("edited")
    with pytest.raises(InputError, match="`overwrite`"):
        draft_manifest(tmp_path)
    assert (tmp_path / "manifest.csv").read_text() == "edited"
    assert "s1_a.edf" in draft_manifest(tmp_path, overwrite=True).read_text()


def test_a_folder_without_recordings_is_refused(tmp_path):
    with pytest.raises(InputError, match="holds no recordings"):
        draft_manifest(tmp_path)
