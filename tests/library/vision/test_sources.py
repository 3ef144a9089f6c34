import json
from urllib.parse import unquote, urlsplit

import pytest
from hypothesis import given
from hypothesis import strategies as st

from crowdtwin import InputError, Site
from crowdtwin.site.sources import Source
from crowdtwin.vision.choose_camera import choose_camera
from tests.library.vision import scenes


def source_of(text):
    return scenes.hall(door=scenes.camera(text)).cameras["door"].source


def load(folder, camera):
    path = folder / "hall.yaml"
    path.write_text(json.dumps({"floor": scenes.FLOOR, "cameras": {"door": camera}}))
    return Site.load(path)


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("RTSP://camera.example/hall", "stream"),
        ("http://camera.example/video.csv", "stream"),
        ("${UNSET_CAMERA}", "stream"),
        ("0", "device"),
        ("/dev/video2", "device"),
        ("hall.MP4", "video"),
        ("sample:pets", "video"),
        (".", "images"),
        ("lidar.CSV", "tracks"),
        ("push", "push"),
    ],
)
def test_the_kind_of_a_source_is_told_from_its_text(text, kind):
    assert source_of(text).kind == kind


@given(st.text("abc@#/:?&+ é$", min_size=1, max_size=12))
def test_any_typed_password_reaches_the_camera_and_is_never_shown(tail):
    site = scenes.hall(door=scenes.camera(f"rtsp://viewer:Zq{tail}@camera.example:554/hall?x=1"))
    source = site.cameras["door"].source
    address = urlsplit(source.address)
    assert (address.hostname, address.path) == ("camera.example", "/hall")
    assert unquote(address.password) == f"Zq{tail}"
    assert str(source) == "rtsp://camera.example:554"
    assert "Zq" not in f"{site!r} {source!r} {site.model_dump_json()}"


@pytest.mark.parametrize(
    "text",
    [
        "http://camera.example/video?user=admin&pwd=hunter2",
        "http://camera.example?pwd=hunter2",
        "http://camera.example?pwd=x@hunter2",
        "rtsp://10.0.0.9:554/user=admin_password=x@hunter2_channel=1",
        "rtsp://camera.example:554/user=admin_password=x@hunter2",
        "rtsp://admin:123/hunter2@camera.example/hall",
        "rtsp://admin:hunter2/hall",
    ],
)
def test_a_password_anywhere_in_the_address_is_not_shown(text):
    assert "hunter2" not in str(source_of(text))


def test_a_whole_address_may_come_from_the_environment(monkeypatch):
    monkeypatch.setenv("DOOR", "rtsp://viewer:a#b@camera.example/hall")
    assert source_of("${DOOR}").address == "rtsp://viewer:a%23b@camera.example/hall"
    assert str(source_of("${DOOR}")) == "${DOOR}"


@pytest.mark.parametrize("written", ["clips/hall.mp4", "clips\\hall.mp4"])
def test_a_path_starts_at_the_site_file(tmp_path, written):
    site = load(tmp_path, scenes.camera(written))
    assert site.cameras["door"].source.path == tmp_path / "clips" / "hall.mp4"


@pytest.mark.parametrize(
    ("camera", "said"),
    [
        ({"source": "hall.mp4"}, "cameras.door.points: this camera has no points"),
        (scenes.camera("rtps://viewer:hunter2@camera.example"), "rtps:// is not a kind of stream"),
        (scenes.camera("rtsp:/viewer:hunter2@camera.example"), "not a whole address"),
        (scenes.camera("viewer:hunter2@camera.example/hall"), "not a whole address"),
        (scenes.camera("sample:cats"), "sample:pets"),
        (scenes.camera(" "), "this is not a source"),
        (scenes.camera(rate=0.1), "cameras.door.rate"),
    ],
)
def test_a_wrong_camera_is_refused_by_key(tmp_path, camera, said):
    with pytest.raises(InputError, match=said) as refusal:
        load(tmp_path, camera)
    assert "hunter2" not in str(refusal.value)


@pytest.mark.parametrize("source", ["push", "lidar.csv"])
def test_a_sensor_of_positions_needs_no_points(tmp_path, source):
    assert not load(tmp_path, {"source": source}).cameras["door"].has_pictures


def test_a_recording_picks_the_camera_whose_source_it_is(tmp_path, monkeypatch):
    for name in ("left.mp4", "right.mp4", "other.mp4"):
        (tmp_path / name).touch()
    site = scenes.hall(
        unset=scenes.camera("${NO_SUCH_FOLDER}/right.mp4"),
        left=scenes.camera(tmp_path / "left.mp4"),
        right=scenes.camera(tmp_path / "right.mp4"),
    )
    monkeypatch.chdir(tmp_path)
    assert choose_camera(site, None, Source("right.mp4")) == "right"
    assert choose_camera(site, "left", Source("right.mp4")) == "left"
    with pytest.raises(InputError, match="Pass --camera"):
        choose_camera(site, None, Source("other.mp4"))
