import io

import numpy as np
import pytest
from PIL import Image

from crowdtwin import InputError, Site
from crowdtwin.site.survey import Survey
from crowdtwin.site.underlay import plan_png
from crowdtwin_services.cli.commands.demo import RELEASED

POINTS = Site.load(RELEASED[0]).cameras["junction"].points


def survey(spots, *, wrong=0.0):
    """Of PETS, as Set-up asks for it: each spot is measured to the two before it."""
    pixels, floor = zip(*((POINTS[i].pixel, POINTS[i].floor) for i in spots), strict=True)
    floor = np.array(floor)
    ends = [(to - back, to) for to in range(len(spots)) for back in (1, 2) if to >= back]
    distances = [(a, b, round(np.hypot(*(floor[a] - floor[b])), 2)) for a, b in ends]
    if wrong:
        distances.append((0, 3, np.hypot(*(floor[0] - floor[3])) + wrong))
    turn = np.degrees(np.arctan2(*(floor[1] - floor[0])[::-1]))
    return Survey(pixels=pixels, distances=distances, origin=floor[0], turn=turn), floor


@pytest.mark.parametrize("spots", [(0, 2, 7, 6), (6, 7, 2, 0), (0, 2, 7, 6, 4)])
def test_a_tape_measure_gives_the_published_calibration_of_a_real_camera(spots):
    measured, floor = survey(spots)
    assert measured.solve()[0] == pytest.approx(floor, abs=0.1)


def test_measures_that_cannot_be_right_are_refused():
    with pytest.raises(InputError, match="Measure them again"):
        survey((0, 2, 7, 6), wrong=4.0)[0].solve()
    with pytest.raises(InputError, match="almost in a line"):
        survey((0, 2, 3, 7, 6))[0].solve()
    whole, _ = survey((0, 2, 7, 6))
    with pytest.raises(InputError, match="need 5 distances"):
        whole.model_copy(update={"distances": whole.distances[:4]}).solve()


def saved(kind, mode="RGB", **options):
    picture, file = Image.new("RGB", (400, 200), "white"), io.BytesIO()
    picture.paste("black", (0, 0, 200, 100))
    picture.convert(mode).save(file, kind, **options)
    return file.getvalue()


@pytest.mark.parametrize(
    "content",
    [saved("PNG"), saved("PNG", "P"), saved("JPEG", "CMYK"), saved("TIFF", "1"), saved("PDF")],
    ids=["png", "palette", "cmyk", "fax", "pdf"],
)
def test_a_plan_looks_the_same_however_it_was_saved(content):
    picture = Image.open(io.BytesIO(plan_png(content)))
    assert picture.width / picture.height == pytest.approx(2, abs=0.01)
    quarters = np.array(picture.convert("L").resize((2, 2), Image.Resampling.BOX))
    assert quarters == pytest.approx(np.array([[0, 255], [255, 255]]), abs=8)


@pytest.mark.parametrize("content", [b"", b"a text", saved("PNG")[:90], saved("PDF")[:200]])
def test_what_is_no_plan_is_refused(content):
    with pytest.raises(InputError, match="cannot be read as a plan"):
        plan_png(content)
