import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegprism.readers.signals.clocks import nominal_rate, read_clock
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


@quick
@given(
    sfreq=RATES,
    packet=st.sampled_from([8, 12, 16, 32]),
    seed=st.integers(0, 999),
    lost=st.dictionaries(st.integers(1, 9), st.sampled_from([1, 2, 7, 500]), max_size=4),
)
def test_packets_that_come_early_and_late_hide_no_gap_and_invent_none(sfreq, packet, seed, lost):
    count = 6400 // packet
    skipped = np.zeros(count)
    skipped[[tenth * count // 10 for tenth in lost]] = list(lost.values())
    jitter = np.random.default_rng(seed).uniform(-0.3, 0.3, count)
    firsts = (np.arange(count) + skipped.cumsum() + jitter) * packet
    clock = read_clock((1.7e9 + (firsts[:, None] + np.arange(packet)).ravel() / sfreq).round(3))
    assert nominal_rate(1 / clock.step, clock.exact) == sfreq
    assert clock.gaps == {
        tenth * count // 10 * packet: pytest.approx(
            packets * packet / sfreq, abs=0.3 * packet / sfreq
        )
        for tenth, packets in lost.items()
    }


def test_packets_that_wait_for_the_radio_s_next_turn_keep_the_nominal_rate():
    firsts = np.ceil(np.arange(340) * 12 / 256 / 0.015) * 0.015
    clock = read_clock((firsts[:, None] + np.arange(12) / 256).ravel().round(3))
    assert (nominal_rate(1 / clock.step, clock.exact), clock.gaps) == (256, {})


def test_one_stray_timestamp_is_no_gap():
    times = 1.7e9 + np.arange(2000) / 250
    times[[700, 1300]] = 0, 2e9
    clock = read_clock(times)
    assert (nominal_rate(1 / clock.step, clock.exact), clock.gaps) == (250, {})


@pytest.mark.parametrize("stalled", [0, 100])
@pytest.mark.parametrize("stall", [0.1, 0.5, 3])
def test_evenly_stamped_packets_that_stall_and_catch_up_leave_no_gap(stalled, stall):
    arrivals = np.arange(400) * 12 / 256
    arrivals[stalled] += stall
    arrivals = np.maximum.accumulate(arrivals)
    clock = read_clock((arrivals[:, None] + np.arange(12) / 256).ravel().round(3))
    assert (nominal_rate(1 / clock.step, clock.exact), clock.gaps) == (256, {})
