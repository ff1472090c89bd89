import pickle

from tests.readers.planted import read_source, stamped, value_at


def test_faced_has_nine_emotions_in_order_and_no_ear_channels(tmp_path):
    for folder, trials in (("Processed_data", 28), ("EEG_Features/DE", 1)):
        (tmp_path / folder).mkdir(parents=True)
        (tmp_path / folder / "sub061.pkl").write_bytes(pickle.dumps(stamped(trials, 32, 8)))
    trials, notices = read_source(tmp_path)
    labels = [trials[index].label for index in (2, 3, 11, 12, 15, 16, 27)]
    assert labels == [
        "anger",
        "disgust",
        "sadness",
        "neutral",
        "neutral",
        "amusement",
        "tenderness",
    ]
    assert [value_at(trials[27], name) for name in ("T7", "CP1", "O2")] == [2714, 2716, 2729]
    assert (len(trials[0].recording.channels), trials[0].recording.sfreq) == (30, 250)
    assert "lacks 122 of its 123 people" in notices
    valence = [trial.label for trial in read_source(tmp_path, label="valence")[0]]
    assert valence[11:17] == ["negative", *["neutral"] * 4, "positive"]
