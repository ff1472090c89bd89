from tests.readers.planted import read_source, value_at


def write_game(root, game, value, raw):
    folder = root / "(S03)" / f"{'Raw' if raw else 'Preprocessed'} EEG Data" / ".csv format"
    folder.mkdir(parents=True, exist_ok=True)
    name = f"S03G{game}All{'Raw' * raw}Channels.csv"
    (folder / name).write_text('"AF3","AF4",\n' + f"0,{value},\n" * 4)


def test_gameemo_is_labelled_by_game_and_never_mixes_raw_with_preprocessed(tmp_path):
    for game in range(1, 5):
        write_game(tmp_path, game, game, raw=True)
        write_game(tmp_path, game, -game, raw=False)
    trials, notices = read_source(tmp_path)
    found = [(trial.label, value_at(trial, "AF4")) for trial in trials]
    assert found == [("boring", 1), ("calm", 2), ("horror", 3), ("funny", 4)]
    assert (trials[0].subject, trials[0].recording.sfreq) == ("S03", 128)
    assert "only the raw ones" in notices
    arousal = [trial.label for trial in read_source(tmp_path, label="arousal")[0]]
    assert arousal == ["low", "low", "high", "high"]
