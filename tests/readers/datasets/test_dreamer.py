import numpy as np
import pytest
import scipy.io

from eegprism.core.errors import InputError
from tests.readers.planted import cells, read_source, stamped, value_at

ELECTRODES = "AF3 F7 F3 FC5 T7 P7 O1 O2 P8 T8 FC6 F4 F8 AF4"


def write_dreamer(folder, people=2, electrodes=ELECTRODES):
    def person(offset):
        return {
            "Age": "22",
            "EEG": {
                "baseline": cells([np.full((128, 14), float(clip)) for clip in range(18)]).T,
                "stimuli": cells([clip.T + offset for clip in stamped(18, 14, 128)]).T,
            },
            "ScoreValence": np.array([[3, 2] * 9]).T,
            "ScoreArousal": np.array([[1, 5] * 9]).T,
            "ScoreDominance": np.ones((18, 1)),
        }

    study = {
        "Data": cells([person(number / 2) for number in range(people)]),
        "EEG_SamplingRate": 128,
        "EEG_Electrodes": cells(electrodes.split()),
    }
    scipy.io.savemat(folder / "DREAMER.mat", {"DREAMER": study})


@pytest.mark.parametrize("people", [1, 2])
def test_dreamer_gives_each_persons_clips_cut_at_three(tmp_path, people):
    write_dreamer(tmp_path, people)
    trials, _ = read_source(tmp_path / "DREAMER.mat", label="quadrant")
    assert (len(trials), trials[-1].subject) == (18 * people, str(people))
    assert [trial.label for trial in trials[:2]] == ["HVLA", "LVHA"]
    assert value_at(trials[-1], "O1") == 1706 + (people - 1) / 2


def test_each_clip_loses_its_own_baseline(tmp_path):
    write_dreamer(tmp_path)
    assert value_at(read_source(tmp_path, subtract_baseline=True)[0][5], "F7") == 501 - 5


def test_dreamer_with_other_electrodes_is_refused(tmp_path):
    write_dreamer(tmp_path, electrodes=ELECTRODES.replace("AF3", "Cz"))
    with pytest.raises(InputError, match=r"expected AF3 F7 .* found Cz F7"):
        read_source(tmp_path)
