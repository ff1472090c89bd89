import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from eegprism import InputError, Preprocessing
from eegprism.data.store import prepare
from eegprism.data.windows import Windows
from eegprism.readers import ReadOptions, Recording, Source, Trial, open_source
from tests.studies import noise

pytestmark = pytest.mark.quick

UNFILTERED = Preprocessing(fmin=None, fmax=None)


def source(*recordings):
    trials = [Trial(r, "s", "1", str(n), "ab"[n % 2], f"row {n}") for n, r in enumerate(recordings)]
    return Source("memory", "these", (), lambda: iter(trials))


def windows(given, settings=UNFILTERED, window=1.0, channels=None):
    return Windows(prepare(given, ReadOptions(), settings), settings, window, 0.5, channels)


@pytest.fixture
def table_study(tmp_path):
    np.savetxt(
        tmp_path / "a.csv", np.tile(np.eye(2), (150, 1)), "%.1f", ",", header="Cz,Pz", comments=""
    )
    (tmp_path / "manifest.csv").write_text("file,subject,label,sfreq\na.csv,1,x,128\n")
    return lambda settings=UNFILTERED: prepare(
        open_source(tmp_path, ReadOptions()), ReadOptions(), settings
    )


def test_channels_are_matched_by_name_and_the_odd_one_is_reported():
    a, b = noise(3, 256), noise(2, 256, seed=1)
    cut = windows(source(Recording(a, ("Fz", "Cz", "Pz"), 128), Recording(b, ("Pz", "Fz"), 128)))
    assert cut.channels == ("Fz", "Pz")
    assert_allclose(cut.signals(np.array([1, 5])), [a[[0, 2], 64:192], b[[1, 0], 128:]])
    assert "Cz" in cut.notices[0]


def test_different_rates_are_reconciled_with_a_notice():
    cut = windows(
        source(Recording(noise(1, 256), ("Cz",), 128), Recording(noise(1, 1000), ("Cz",), 500))
    )
    assert np.bincount(cut.trial_of).tolist() == [3, 3]
    assert "128, 500 Hz" in cut.notices[0]


def test_no_window_touches_a_gap_in_a_channel_that_is_used():
    signal = noise(2, 640)
    signal[0, 300:310] = np.nan
    given = source(
        Recording(signal, ("Fz", "Cz"), 128), Recording(noise(2, 100), ("Fz", "Cz"), 128)
    )
    cut = windows(given)
    assert cut.starts.tolist() == [0, 64, 128, 320, 384, 448, 512]
    assert (
        "Left out: 1 of 2 trials, shorter than a window; 2 windows that touch a gap or NaN in Fz."
    ) in cut.notices
    assert len(windows(given, channels=["cz"])) == 9


def test_whole_trials_are_padded_to_the_longest_in_the_batch():
    cut = windows(source(*(Recording(noise(1, n), ("Cz",), 128) for n in (200, 300))), window=None)
    assert np.isfinite(cut.signals(np.arange(2))).sum(axis=(1, 2)).tolist() == [200, 300]


def test_the_average_reference_is_that_of_the_kept_channels():
    signal, names = noise(4, 128), ("Fz", "Cz", "Pz", "Oz")
    cut = windows(source(Recording(signal, names, 128)), replace(UNFILTERED, reference="average"))
    assert_allclose(
        cut.pick(names[:3]).signals(np.arange(1))[0], signal[:3] - signal[:3].mean(0), atol=1e-5
    )


def test_an_unknown_channel_is_named_with_those_that_exist():
    with pytest.raises(InputError, match=r"no channel F8 \(it has Cz\)"):
        windows(source(Recording(noise(1, 256), ("Cz",), 128)), channels=["f8"])


def test_a_changed_file_is_read_again_even_with_its_old_size_and_date(table_study, tmp_path):
    first, before = table_study(), (tmp_path / "a.csv").stat()
    assert table_study().folder == first.folder
    (tmp_path / "a.csv").write_text((tmp_path / "a.csv").read_text().replace("1.0", "2.0"))
    os.utime(tmp_path / "a.csv", ns=(before.st_atime_ns, before.st_mtime_ns))
    assert set(table_study().samples) == {0.0, 2.0}


def test_a_changed_setting_gets_its_own_store(table_study):
    assert len(table_study().samples) == 2 * len(table_study(replace(UNFILTERED, sfreq=64)).samples)


def test_a_truncated_store_is_made_again(table_study):
    (table_study().folder / "signals.f32").write_bytes(b"")
    assert len(table_study().samples) == 600


def test_preparing_at_the_same_time_reads_once(tmp_path):
    reads = []

    def trials():
        reads.append(1)
        return source(Recording(noise(2, 50_000), ("Fz", "Cz"), 128)).trials()

    (tmp_path / "file").touch()
    given = Source("manifest", "these", (tmp_path / "file",), trials)
    with ThreadPoolExecutor(3) as pool:
        stores = list(pool.map(lambda _: prepare(given, ReadOptions(), UNFILTERED), range(3)))
    assert len(reads) == 1
    assert [len(store.samples) for store in stores] == [100_000] * 3


def test_the_cache_command_clears_only_its_stores(cli, table_study, tmp_path, monkeypatch):
    monkeypatch.setenv("EEGPRISM_CACHE", str(tmp_path))
    folder = table_study().folder
    (tmp_path / "store-notes").mkdir()
    assert "Holding 1" in cli("cache").out
    cli("cache", "--clear")
    assert not folder.exists()
    assert (tmp_path / "store-notes").exists()
