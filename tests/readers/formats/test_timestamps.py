import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegprism.readers.formats.tables.timestamps import nominal_rate, read_clock
from tests.readers.planted import quick

RATES = st.sampled_from([128, 250, 256, 500])


@quick
@given(sfreq=RATES, lost=st.dictionaries(st.integers(1, 2999), st.integers(1, 5000), max_size=5))
def test_every_lost_sample_is_found_in_even_timestamps(sfreq, lost):
    extra = np.zeros(3000)
    extra[list(lost)] = list(lost.values())
    clock = read_clock(1.7e9 + (np.arange(3000) + extra.cumsum()) / sfreq)
    assert nominal_rate(1 / clock.step, clock.exact) == sfreq
    assert {row: round(seconds * sfreq) for row, seconds in clock.gaps.items()} == lost


@quick
@given(sfreq=RATES, burst=st.integers(2, 24), seed=st.integers(0, 99), pause=st.floats(1, 60))
def test_in_bursts_a_pause_is_a_gap_and_a_late_delivery_is_not(sfreq, burst, seed, pause):
    packets = np.arange(8000 // burst)
    arrivals = packets * burst / sfreq + np.random.default_rng(seed).uniform(0, 0.005, len(packets))
    arrivals[40] += 0.4
    arrivals[200:] += pause
    clock = read_clock(np.repeat(np.maximum.accumulate(arrivals), burst).round(3))
    assert nominal_rate(1 / clock.step, clock.exact) == sfreq
    assert clock.gaps == {200 * burst: pytest.approx(pause, abs=0.2)}


def test_an_unusual_exact_rate_is_not_rounded_to_a_common_one():
    clock = read_clock(np.arange(1000) / 127.5)
    assert nominal_rate(1 / clock.step, clock.exact) == 127.5


def test_whole_seconds_still_give_the_rate():
    clock = read_clock(np.floor(0.3 + np.arange(20_000) / 256))
    assert (nominal_rate(1 / clock.step, clock.exact), clock.gaps) == (256, {})


def test_timestamps_that_a_spreadsheet_rounded_to_one_value_give_no_clock():
    assert read_clock(np.full(1000, 1.55794e12)) is None
