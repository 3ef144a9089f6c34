import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from crowdtwin.site.calibration import fit_points
from crowdtwin.site.viewpoint import Viewpoint
from crowdtwin.vision.rendering.pinhole import aimed
from scenarios import pets

SIZE = 1280, 720
SPOTS = np.array([(x, y) for x in (-3, 0, 3) for y in (-2, 0, 2)], float)


def seen_from(eye, focal, *, fisheye=False, height=None, frame=lambda xy: xy):
    """The true viewpoint, and the one that follows from points in the floor's own `frame`."""
    true = aimed(eye, (0, 0), SIZE, focal, fisheye=fisheye)
    pixels, lens = true.calibration.to_pixels(SPOTS), true.calibration.lens
    return true, Viewpoint.of(fit_points(pixels, frame(SPOTS), lens=lens).calibration, SIZE, height)


@given(st.floats(4, 20), st.floats(15, 60), st.floats(0, 6.3), st.floats(600, 2000), st.booleans())
def test_a_head_is_placed_over_its_feet_from_any_oblique_view(height, tilt, bearing, focal, survey):
    def frame(xy):
        return xy[..., ::-1] + [5e6, 4e5] if survey else xy

    away = max(height / np.tan(np.radians(tilt)), 5.0)
    eye = away * np.cos(bearing), away * np.sin(bearing), height
    true, found = seen_from(eye, focal, frame=frame)
    assert found.height == pytest.approx(height, rel=0.04)
    assert found.to_floor(true.to_pixels(SPOTS, 1.6), 1.6) == pytest.approx(frame(SPOTS), abs=0.15)


@pytest.mark.parametrize("known", [{"height": 5.0}, {"fisheye": True}])
def test_straight_down_needs_the_height_or_the_lens_and_says_so(known):
    assert "Give its `height`" in seen_from((0, 0, 5), 500)[1].doubt
    true, found = seen_from((0, 0, 5), 500, **known)
    assert not found.doubt
    assert found.to_floor(true.to_pixels(SPOTS, 1.6), 1.6) == pytest.approx(SPOTS, abs=0.02)


def test_a_camera_at_eye_level_is_too_low():
    assert "too low" in seen_from((0, -9, 1.7), 900)[1].doubt


def test_a_head_is_as_large_as_its_distance_says():
    view = aimed((0, -8, 7.6), (0, 0), SIZE, 1000)
    on_the_axis = np.array([[0, -8 * 1.6 / 7.6]])
    distance = np.hypot(8 + on_the_axis[0, 1], 6)
    assert view.pixels_per_metre(on_the_axis, 1.6) == pytest.approx([1000 / distance], rel=0.01)


def test_a_real_camera_is_found_where_its_survey_puts_it():
    camera = pets.plaza(only=pets.camera()).cameras["only"]
    found = camera.viewpoint(camera.fit().calibration, (pets.WIDTH, pets.HEIGHT))
    # PETS 2009, view 1: the centre of the published Tsai calibration.
    assert [*found.xy, found.height] == pytest.approx([-28.94, -19.53, 7.07], abs=0.3)
