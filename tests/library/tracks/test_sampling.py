import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from crowdtwin import InputError, Tracks


def along_x(ids, t):
    return Tracks.from_arrays(ids, t, np.column_stack([t, np.zeros(len(t))]))


@given(st.lists(st.tuples(st.sampled_from([-(2**40), -3, 0, 7]), st.floats(-99, 99)), unique=True))
def test_rows_are_sorted_by_id_and_then_time(rows):
    tracks = along_x([id for id, _ in rows], [t for _, t in rows])
    assert list(zip(tracks.ids, tracks.xy[:, 0], strict=True)) == sorted(rows)


@given(st.lists(st.floats(0.01, 0.9), min_size=1, max_size=30), st.floats(0.05, 2))
def test_resampling_is_linear_interpolation_at_multiples_of_the_step(gaps, step):
    t = np.cumsum([0.0, *gaps])
    resampled = Tracks.from_arrays(np.ones(len(t)), t, np.column_stack([np.sin(t), t])).resample(
        step
    )
    np.testing.assert_allclose(resampled.t, step * np.arange(len(resampled)), atol=1e-6)
    assert t[-1] - step < resampled.t[-1] + 1e-6 < t[-1] + 0.01
    np.testing.assert_allclose(resampled.xy[:, 0], np.interp(resampled.t, t, np.sin(t)), atol=3e-3)


def test_resampling_bridges_neither_a_long_gap_nor_two_people():
    tracks = along_x([1, 1, 1, 1, 1, 2, 2], [0.1, 0.5, 0.9, 4.0, 4.4, 5.1, 5.3])
    assert tracks.resample(0.4).t.tolist() == [0.4, 0.8, 4.0, 4.4, 5.2]
    assert len(tracks.resample(0.4, max_gap=5)) == 12


def test_rows_already_on_the_step_are_kept_even_since_1970():
    tracks = along_x(np.ones(100), 1.75e9 + 0.4 * np.arange(100))
    np.testing.assert_allclose(tracks.resample(0.4).xy, tracks.xy, rtol=0, atol=1e-5)


@pytest.mark.parametrize("step", [0, -1, np.nan, 1e-12])
def test_an_impossible_step_is_refused(step):
    with pytest.raises(InputError, match="time step"):
        along_x([1, 1], [0, 0.5]).resample(step)
