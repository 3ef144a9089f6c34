import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from crowdtwin import InputError
from crowdtwin.site.calibration import MOST_UNCERTAIN, fit_points
from crowdtwin.site.lens import Lens
from tests.library.vision.scenes import SPOTS, project

ELSEWHERE = np.array([(0, 9), (-5, 17), (5, 22)])
MATRIX = np.array([[600.0, 0, 320], [0, 600, 240], [0, 0, 1]])


def test_the_fit_places_pixels_that_it_was_not_given():
    fit = fit_points(project(SPOTS[:4]), SPOTS[:4])
    assert fit.calibration.to_floor(project(ELSEWHERE)) == pytest.approx(ELSEWHERE, abs=1e-6)
    assert fit.calibration.to_pixels(ELSEWHERE) == pytest.approx(project(ELSEWHERE), abs=1e-4)


def test_a_floor_in_map_coordinates_fits_as_well():
    origin = np.array([500_000, 5_700_000])
    calibration = fit_points(project(SPOTS), np.array(SPOTS) + origin).calibration
    assert calibration.to_floor(project(ELSEWHERE)) - origin == pytest.approx(ELSEWHERE, abs=1e-3)


@given(st.integers(0, 10_000))
def test_points_picked_to_a_pixel_are_not_doubted(seed):
    fit = fit_points(project(SPOTS) + np.random.default_rng(seed).normal(0, 1, (7, 2)), SPOTS)
    assert 0 < fit.error < 0.2 and not fit.doubt


@pytest.mark.parametrize("wrong", range(len(SPOTS)))
@pytest.mark.parametrize("mistake", [(2, 0), (0, -3), (0, 1800)])
def test_the_point_that_disagrees_is_named_and_left_out(wrong, mistake):
    floor = np.array(SPOTS, float)
    floor[wrong] += mistake
    fit = fit_points(project(SPOTS).round(), floor)
    assert fit.outlier == wrong and f"point {wrong + 1} of 7" in fit.doubt
    assert fit.errors[wrong] == pytest.approx(np.hypot(*mistake), abs=0.2) and fit.error < 0.05


def test_among_five_points_a_mistake_is_noticed_but_nobody_is_blamed():
    fit = fit_points(project(SPOTS[:5]), [*SPOTS[:4], (2.5, 12)])
    assert fit.outlier is None and "Add a sixth" in fit.doubt


@pytest.mark.parametrize(
    "floor",
    [
        [(0, 8), (1, 10), (2, 12), (3, 14)],
        [(0, 8), (1, 10), (2, 12), (-4, 14)],
        [(0, 8), (1, 10), (2, 12), (3, 14), (4, 16), (-4, 14)],
        [(-3, 8), (3, 8), (6, 20), (6, 20)],
        [(1, 9)] * 4,
    ],
)
def test_collinear_points_are_refused(floor):
    with pytest.raises(InputError, match="collinear"):
        fit_points(project(floor).round(), floor)


def test_a_long_narrow_platform_is_not_taken_for_a_line():
    floor = [(-1, 8), (1, 8), (1, 80), (-1, 80)]
    assert fit_points(project(floor), floor).error < 1e-6


def test_points_paired_in_the_wrong_order_are_refused():
    with pytest.raises(InputError, match="paired with its own floor position"):
        fit_points(project(SPOTS[:4]), [SPOTS[i] for i in (0, 1, 3, 2)])


def test_pixels_above_the_horizon_have_no_place_on_the_floor():
    calibration = fit_points(project(SPOTS, pitch=10), SPOTS).calibration
    above, below = calibration.to_floor([(320, 120), (320, 150)])
    assert np.isnan(above).all() and below[1] > 100


@pytest.mark.parametrize(
    ("numbers", "fisheye"), [([-0.3, 0.08, 0.002, -0.001, 0.01], False), ([-0.1, 0.02, 0, 0], True)]
)
def test_a_lens_as_opencv_describes_it_is_corrected_for(numbers, fisheye):
    def bent(floor):
        rays = np.column_stack([(project(floor) - (320, 240)) / 600, np.ones(len(floor))])
        model = cv2.fisheye if fisheye else cv2
        still = np.zeros(3)
        return model.projectPoints(rays[:, None], still, still, MATRIX, np.array(numbers))[0][:, 0]

    lens = Lens(focal=600, centre=(320, 240), distortion=numbers, fisheye=fisheye)
    calibration = fit_points(bent(SPOTS), SPOTS, lens=lens).calibration
    assert calibration.to_floor(bent(ELSEWHERE)) == pytest.approx(ELSEWHERE, abs=1e-3)
    assert calibration.to_pixels(ELSEWHERE) == pytest.approx(bent(ELSEWHERE), abs=1e-2)
    assert fit_points(bent(SPOTS), SPOTS).error > 0.03


def test_ground_far_outside_the_picture_does_not_fold_back_into_it():
    lens = Lens(focal=600, centre=(320, 240), distortion=[-0.3])
    assert np.isnan(lens.distort(np.array([[320 + 600 * 1.8, 240.0]]))).all()


@pytest.mark.parametrize("spread", [0.15, 0.4, 1.0])
def test_the_stated_uncertainty_holds_the_true_error_all_over_the_floor(spread):
    random, held = np.random.default_rng(0), []
    spots = (np.array(SPOTS) - (0, 12)) * spread + (0, 12)
    floor = np.mgrid[-6:7:3, 8:25:4].reshape(2, -1).T
    for _ in range(100):
        pixels = project(spots) + random.normal(0, 1, spots.shape)
        calibration = fit_points(pixels, spots + random.normal(0, 0.02, spots.shape)).calibration
        placed = calibration.to_floor(project(floor))
        errors, stated = np.hypot(*(placed - floor).T), calibration.uncertainty(placed)
        held += (errors / stated)[stated <= MOST_UNCERTAIN].tolist()
    assert np.mean(np.less(held, 1)) > 0.9
    assert np.median(held) > 0.2, "it is not simply large"


def test_floor_positions_in_degrees_are_refused():
    with pytest.raises(InputError, match="degrees"):
        fit_points(project(SPOTS), np.array(SPOTS) / (69_000, 111_000) + (-0.94, 51.44))
