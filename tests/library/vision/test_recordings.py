import math
import threading
import time
from fractions import Fraction

import av
import cv2
import numpy as np
import pytest

from crowdtwin import InputError, Tracks
from crowdtwin.vision.feeds import replay_speed
from crowdtwin.vision.feeds.factory import open_feed, open_feeds
from crowdtwin.vision.video.files import ImageFolder, Video, at_rate
from scenarios.pets import write_video
from scenarios.waiting import wait_for
from tests.damage import damaged
from tests.library.vision import scenes


def walker(t):
    return -3 + 1.2 * t, 12.0


@pytest.fixture(scope="module")
def walk(tmp_path_factory):
    """Four seconds at 10 frames a second."""
    pictures = (scenes.picture([walker(number / 10)]) for number in range(40))
    return write_video(tmp_path_factory.mktemp("walk") / "walk.mp4", pictures, fps=10)


@pytest.fixture
def lidar(tmp_path):
    t = np.arange(0, 4, 0.25)
    Tracks.from_arrays([7] * len(t), t, [walker(moment) for moment in t]).save(tmp_path / "a.csv")
    return tmp_path / "a.csv"


def feed_of(camera, notify=print, model=None, speed=math.inf, **options):
    site = scenes.hall(door=camera)
    return open_feed(
        site, "door", detector=lambda: scenes.detector(model), notify=notify, speed=speed, **options
    )


def views_of(camera, **options):
    return list(feed_of(camera, **options).views(threading.Event()))


def write_frames(path, stamps, picture, rotation=0):
    with av.open(str(path), "w") as container:
        stream = container.add_stream("libx264", rate=30)
        stream.height, stream.width = picture.shape[:2]
        stream.codec_context.time_base = Fraction(1, 1000)
        stream.set_display_rotation(rotation)
        for stamp in stamps:
            frame = av.VideoFrame.from_ndarray(np.ascontiguousarray(picture), format="bgr24")
            frame.pts, frame.time_base = stamp, Fraction(1, 1000)
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    return path


@pytest.mark.parametrize("suffix", [".mp4", ".mkv", ".ts"])
def test_a_variable_frame_rate_gives_true_times(tmp_path, suffix):
    stamps, notes = [500, 533, 600, 1100, 1133, 2500], []
    path = write_frames(tmp_path / f"a{suffix}", stamps, scenes.picture([], (64, 48)))
    times = [frame.t for frame in Video(path, fps=None, notify=notes.append).frames()]
    assert times == pytest.approx([0, 0.033, 0.1, 0.6, 0.633, 2.0], abs=1e-3) and not notes


def test_joined_recordings_whose_clock_restarts_keep_going_forward(tmp_path):
    part = write_frames(tmp_path / "a.ts", range(0, 3000, 100), scenes.picture([], (64, 48)))
    (tmp_path / "both.ts").write_bytes(part.read_bytes() * 2)
    times = [frame.t for frame in Video(tmp_path / "both.ts", fps=None, notify=print).frames()]
    assert (
        len(times) == 60 and (np.diff(times) > 0).all() and times[-1] == pytest.approx(5.9, abs=0.2)
    )


@pytest.mark.parametrize("degrees", [90, 180, -90])
def test_a_phone_video_with_a_rotation_tag_is_upright(tmp_path, degrees):
    scene = scenes.picture([(-2, 10)], (160, 120))
    path = write_frames(tmp_path / "a.mp4", [0, 33], np.rot90(scene, -degrees // 90), degrees)
    video = Video(path, fps=None, notify=print)
    picture = next(video.frames()).picture()
    assert video.size == (160, 120) and cv2.absdiff(picture, scene).mean() < 4
    assert cv2.absdiff(picture, cv2.VideoCapture(str(path)).read()[1]).mean() < 4


def test_fps_overrides_wrong_timestamps(walk):
    assert [frame.t for frame in Video(walk, fps=5, notify=print).frames()][:3] == [0, 0.2, 0.4]


@pytest.mark.parametrize(("rate", "count"), [(2.5, 10), (3, 12), (10, 40), (math.inf, 40)])
def test_frames_are_taken_at_the_rate(walk, rate, count):
    assert len(list(at_rate(Video(walk, fps=None, notify=print).frames(), rate))) == count


def test_images_are_read_in_natural_order_and_a_broken_one_is_no_data(tmp_path):
    for number in (8, 9, 11):
        cv2.imwrite(
            str(tmp_path / f"Frame{number}.PNG"), scenes.picture([walker(number * 0.4 - 3)])
        )
    (tmp_path / "frame10.png").write_bytes(b"half a file")
    (tmp_path / "._frame1.png").write_bytes(b"macOS leaves these")
    views = views_of(scenes.camera(tmp_path, fps=2.5))
    assert [bool(view.problem) for view in views] == [False, False, True, False]
    assert views[3].xy[0] == pytest.approx(walker(1.4), abs=0.15)
    with pytest.raises(InputError, match="fps"):
        ImageFolder(tmp_path, fps=None, notify=print)


def test_an_image_that_is_cut_short_is_no_data_and_not_half_a_floor(tmp_path):
    whole, notes = cv2.imencode(".jpg", scenes.picture([walker(0)]))[1].tobytes(), []
    (tmp_path / "1.jpg").write_bytes(whole)
    (tmp_path / "2.jpg").write_bytes(whole[: len(whole) // 2])
    frames = ImageFolder(tmp_path, fps=1, notify=notes.append).frames()
    assert [frame.picture().any() for frame in frames] == [True, False]
    assert "2.jpg: this image cannot be read" in notes[0]


@pytest.mark.parametrize(
    ("content", "said"), [(None, "no such video"), (b"", "cannot be read"), (b"text" * 99, "video")]
)
def test_a_missing_or_broken_video_is_refused_before_a_detector_is_asked_for(
    tmp_path, content, said
):
    if content is not None:
        (tmp_path / "hall.mp4").write_bytes(content)
    site = scenes.hall(door=scenes.camera(tmp_path / "hall.mp4"))
    with pytest.raises(InputError, match=rf"hall\.mp4: .*{said}"):
        open_feed(site, "door", detector=pytest.fail, notify=print)


def test_a_video_that_is_cut_short_is_read_as_far_as_it_goes_and_says_so(pets_video, tmp_path):
    (tmp_path / "cut.avi").write_bytes(pets_video.read_bytes()[:400_000])
    notes = []
    frames = list(Video(tmp_path / "cut.avi", fps=None, notify=notes.append).frames())
    assert 10 < len(frames) < 100 and "cut short" in notes[0]


@pytest.mark.parametrize("suffix", [".mp4", ".mkv"])
def test_a_damaged_video_gives_frames_in_order_or_a_clear_error(tmp_path, suffix):
    whole = write_frames(tmp_path / f"a{suffix}", range(0, 900, 100), scenes.picture([], (64, 48)))
    for content in damaged(whole.read_bytes(), copies=60):
        whole.write_bytes(content)
        try:
            frames = list(Video(whole, fps=None, notify=print).frames())
        except InputError as error:
            assert error.file == whole
        else:
            assert (np.diff([frame.t for frame in frames]) > 0).all()


def test_a_replay_follows_the_walker_with_one_id(walk):
    feed = feed_of(scenes.camera(walk))
    views = list(feed.views(threading.Event()))
    assert [view.t for view in views] == pytest.approx(np.arange(10) * 0.4)
    assert {person for view in views for person in view.ids} == {1}
    assert np.vstack([v.xy for v in views]) == pytest.approx(
        np.array([walker(v.t) for v in views]), abs=0.1
    )
    assert (feed.stats.frames_processed, feed.stats.frames_skipped) == (10, 27)
    assert feed.is_recording and feed.size == scenes.SIZE


def test_a_replay_gives_the_same_views_at_any_speed_and_says_once_that_it_slows(walk, monkeypatch):
    monkeypatch.setattr(replay_speed, "SLACK", 0.0)
    notes = []
    hurried = views_of(scenes.camera(walk), speed=1e6, notify=notes.append)
    started = time.monotonic()
    paced = views_of(scenes.camera(walk, speed=12), speed=None)
    assert time.monotonic() - started >= 3.6 / 12
    assert [(v.t, v.xy.tolist()) for v in hurried] == [(v.t, v.xy.tolist()) for v in paced]
    assert len(notes) == 1 and "slows to the detector's pace" in notes[0]


@pytest.mark.parametrize("kind", ["video", "tracks"])
def test_a_loop_goes_on_in_time_with_new_ids(walk, lidar, kind):
    camera = scenes.camera(walk if kind == "video" else lidar, loop=True)
    views = feed_of(camera).views(threading.Event())
    laps = [next(views) for _ in range(25)]
    assert [view.t for view in laps] == pytest.approx(np.arange(25) * 0.4)
    assert len({person for view in laps for person in view.ids}) == 3


@pytest.mark.parametrize(("resume_at", "into_lap"), [(1.9, 2.0), (4e6 + 0.7, 0.8)])
def test_a_replay_resumes_where_it_was(walk, resume_at, into_lap):
    feed = feed_of(scenes.camera(walk, loop=True), resume_at=resume_at)
    view = next(feed.views(threading.Event()))
    assert view.t - resume_at == pytest.approx(0.1, abs=1e-3)
    assert view.xy[0] == pytest.approx(walker(into_lap), abs=0.1)


def test_a_tracks_file_is_replayed_without_a_detector(lidar):
    site = scenes.hall(door={"source": str(lidar), "clock_offset": 10, "speed": 1e3})
    feed = open_feed(site, "door", detector=pytest.fail, notify=print)
    views = list(feed.views(threading.Event()))
    assert views[3].t == pytest.approx(11.2) and views[3].ids.tolist() == [7]
    assert views[3].xy[0] == pytest.approx(walker(1.2)) and views[3].coverage.equals(site.floor)


def test_a_fast_recording_waits_for_a_slow_one(walk, lidar):
    model, free = scenes.CoatFinder(), threading.Event()
    model.before_each = lambda: model.calls < 3 or free.wait(30)
    site = scenes.hall(door=scenes.camera(walk), lidar={"source": str(lidar)})
    feeds = open_feeds(site, detector=lambda: scenes.detector(model), notify=print, speed=math.inf)
    with scenes.reading(feeds["lidar"]) as fast, scenes.reading(feeds["door"]) as slow:
        wait_for(lambda: model.calls == 3 and len(fast) >= 3)
        assert fast[-1].t <= 1.3
        free.set()
        wait_for(lambda: len(fast) == len(slow) == 10)


def test_a_recording_beside_a_live_source_is_stamped_with_the_present(lidar):
    site = scenes.hall(door={"source": "push"}, lidar={"source": str(lidar)})
    feed = open_feed(site, "lidar", detector=pytest.fail, notify=print)
    assert next(feed.views(threading.Event())).t == pytest.approx(time.time(), abs=5)


def test_a_slow_replay_stops_at_once(walk):
    with scenes.reading(feed_of(scenes.camera(walk), speed=1e-3)) as views:
        wait_for(lambda: views)
    assert len(views) == 1
