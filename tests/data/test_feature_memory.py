import numpy as np
import pytest

from eegprism.data import feature_memory

pytestmark = pytest.mark.quick


def test_a_full_memory_measures_again_only_what_it_had_no_room_for(monkeypatch):
    truth, asked = np.arange(60, dtype=np.float32).reshape(10, 2, 3), []
    monkeypatch.setattr(feature_memory, "MOST_BYTES", truth[:4].nbytes)

    def measure(rows):
        asked.append(rows.tolist())
        return truth[rows]

    memory = feature_memory.FeatureMemory(10)
    for rows, columns in (([7, 2, 7], None), ([2, 9, 0, 5], 2), ([0, 7], 1), ([9, 5], None)):
        assert np.array_equal(
            memory.get(np.array(rows), measure, columns), truth[rows, :, :columns]
        )
    assert asked == [[2, 7], [0, 5, 9], [9]]
