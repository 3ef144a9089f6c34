import json

import numpy as np
import pyarrow.parquet as pq
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import pdist

from crowdtwin import InputError
from crowdtwin.tracks.density_field import NO_FIELD, DensityField, cells_at
from crowdtwin.tracks.field_sampling import draw_people
from crowdtwin.tracks.io.field_file import load_fields, save_fields
from tests.fields import block

cell_sets = st.sets(st.tuples(st.integers(-6, 6), st.integers(-6, 6)), max_size=60)


@given(cell_sets, st.sampled_from([0, -3, 11_000_000]))
def test_a_field_answers_for_its_own_cells_and_no_others(chosen, shift):
    cells = np.reshape(list(chosen), (-1, 2)) + shift
    field = DensityField.of(cells, np.ones(len(cells)), 0.0 * cells, np.ones(len(cells)))
    spots = np.random.default_rng(0).uniform(-4, 4, (300, 2)) + shift / 2
    expected = [tuple(cell) in chosen for cell in cells_at(spots) - shift]
    assert field.covers(spots).tolist() == expected
    assert shapely.contains_xy(field.area, spots).tolist() == expected


def test_overlapping_cameras_weigh_by_their_precision_and_count_nobody_twice():
    near = block(0, 0, 4, 2, 4.0, (1, 0), dispersion=0.25)
    far = block(2, 0, 6, 2, 2.0, (np.nan, np.nan), dispersion=0.75)
    both = DensityField.fused([near, NO_FIELD, far])
    rows = both.rows_at(np.array([(1, 1), (3, 1), (5, 1)]))
    assert both.density[rows] == pytest.approx([4, 3.5, 2])
    assert both.velocity[rows, 0] == pytest.approx([1, 1, np.nan], nan_ok=True)
    assert both.variance[rows[1]] < both.variance[rows[0]]


@given(st.floats(0.2, 6), st.integers(0, 99))
def test_drawn_people_keep_the_count_of_each_part_and_do_not_stand_in_each_other(density, seed):
    field = DensityField.fused([block(0, 0, 4, 4, density), block(8, 0, 12, 4, 1.0)])
    xy = draw_people(field, np.random.default_rng(seed))
    assert len(xy) == round(field.total)
    assert np.sum(xy[:, 0] > 6) == pytest.approx(16, abs=1.5)
    assert pdist(xy).min() > 0.15


def test_a_file_gives_its_fields_back(tmp_path):
    fields = {
        1.8e9: block(-2, 5e6, 1, 5e6 + 2, 3.3, (np.nan, np.nan)),
        1.8e9 + 0.4: block(0, 0, 1, 1, 1),
    }
    save_fields(tmp_path / "f.parquet", fields)
    back = load_fields(tmp_path / "f.parquet")
    assert list(back) == list(fields)
    for t, field in fields.items():
        for part in ("cells", "people", "velocity", "variance"):
            np.testing.assert_array_equal(getattr(back[t], part), getattr(field, part))
    save_fields(tmp_path / "none.parquet", {})
    assert load_fields(tmp_path / "none.parquet") == {}


def test_a_file_that_is_cut_short_of_another_kind_or_too_new_is_refused(tmp_path):
    file = tmp_path / "f.parquet"
    save_fields(file, {0.0: block(0, 0, 1, 1, 1)})
    table, label = pq.read_table(file), json.dumps({"kind": "density field", "version": 2})
    for spoil, said in (
        (lambda: file.write_bytes(file.read_bytes()[:200]), "damaged"),
        (lambda: pq.write_table(table.drop(["density"]), file), "no density field"),
        (
            lambda: pq.write_table(table.replace_schema_metadata({"crowdtwin": label}), file),
            "Upgrade",
        ),
    ):
        spoil()
        with pytest.raises(InputError, match=said):
            load_fields(file)
