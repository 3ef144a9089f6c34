"""The shipped counter on real pictures, and other people's models in its place."""

import subprocess
import sys

import cv2
import numpy as np
import onnx
import pandas as pd
import pytest
from onnx import helper, numpy_helper

from crowdtwin import CrowdCounter, InputError
from crowdtwin.vision.counting.backends import TorchDensity
from crowdtwin.vision.counting.counter import SHIPPED
from crowdtwin.vision.counting.layers import DEVIATION, MEAN
from crowdtwin.vision.video.pictures import read_picture
from scenarios import gate_video, pets


@pytest.fixture(scope="module")
def counter():
    return CrowdCounter.load()


@pytest.fixture(scope="module")
def street(data):
    return read_picture(data / "dense/shanghaitech-b/val/IMG_100.jpg")


@pytest.mark.parametrize(
    ("folder", "every", "share"),
    [("shanghaitech-b", 1, 0.08), ("shanghaitech-a", 1, 0.2), ("mall", 3, 0.135)],
)
def test_pictures_that_it_was_not_trained_on_are_counted(data, counter, folder, every, share):
    folder = data / "dense" / folder / "val"
    truth = pd.read_csv(folder / "heads.csv").groupby("image").size()[::every]
    counts = [counter.count(read_picture(folder / name)).total for name in truth.index]
    assert np.abs(counts - truth).mean() < share * truth.mean()


@pytest.mark.parametrize("alter", gate_video.ALTERATIONS.values())
def test_a_crowd_is_counted_from_above_whatever_its_colour_and_turn(data, counter, alter):
    frames, caps = gate_video.frames(), gate_video.caps()
    for number in gate_video.HELD_OUT_FRAMES[3::8]:
        count = counter.count(alter(frames[number])).total
        assert count == pytest.approx(len(caps[number]), rel=0.2)


def test_an_empty_road_and_plain_pictures_hold_nobody(counter, data, pets_video):
    noise = np.random.default_rng(0).integers(0, 255, (480, 640, 3), np.uint8)
    pictures = pets.PastedCrowds().background, noise, noise * 0, noise[:1, :1], noise[:3]
    assert max(counter.count(picture).total for picture in pictures) < 2


def test_a_large_copy_of_a_picture_gets_the_same_count(counter, street):
    large = cv2.resize(street, None, fx=4, fy=4, interpolation=cv2.INTER_CUBIC)
    assert counter.count(large).total == pytest.approx(counter.count(street).total, rel=0.1)


def test_the_form_for_a_gpu_counts_as_the_quantised_one_does(counter, street):
    in_torch = CrowdCounter(TorchDensity(counter.weights(), "cpu"), SHIPPED, None)
    assert in_torch.count(street).total == pytest.approx(counter.count(street).total, rel=0.04)


def test_the_shipped_counter_is_small_and_needs_no_torch():
    program = (
        "import sys; sys.modules['torch'] = None; import numpy, crowdtwin;"
        "crowdtwin.CrowdCounter.load().count(numpy.zeros((99, 99, 3), 'u1'))"
    )
    subprocess.run([sys.executable, "-c", program], check=True)
    assert SHIPPED.stat().st_size < 10e6


def red_meter(path, shape, stride=4, maps=1, **notes):
    """A model that counts one person for every 100 pixels of full red."""
    kernel = np.zeros((maps, 3, stride, stride), np.float32)
    kernel[:, 0] = DEVIATION[0] / 255 / 100
    bias = np.full(maps, (MEAN[0] - 200) / 255 / 100 * stride**2, np.float32)
    constants = [numpy_helper.from_array(a * 255 / 55, n) for a, n in ((kernel, "w"), (bias, "b"))]
    nodes = [helper.make_node("Conv", ["x", "w", "b"], ["y"], strides=[stride] * 2)]
    ends = [[helper.make_tensor_value_info(n, 1, s)] for n, s in (("x", shape), ("y", None))]
    graph = helper.make_graph(nodes, "red", *ends, constants)
    model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", 13)], ir_version=8)
    helper.set_model_props(model, notes)
    onnx.save(model, path)
    return path


@pytest.mark.parametrize(
    ("shape", "stride"), [(["n", 3, "h", "w"], 1), ([1, 3, "h", "w"], 16), ([1, 3, 96, 128], 4)]
)
def test_another_density_model_is_given_rgb_and_may_have_any_stride(tmp_path, shape, stride):
    picture = np.zeros((224, 320, 3), np.uint8)
    picture[32:64, 192:288, 2] = picture[100:, :100, 0] = 255
    other = CrowdCounter.load(red_meter(tmp_path / "red.onnx", shape, stride))
    heads = other.heads(picture, 1.0)
    assert heads.total == pytest.approx(32 * 96 / 100, rel=0.02)
    assert np.average(heads.centres(), 0, heads.cells.ravel()) == pytest.approx((240, 48), abs=1)
    with pytest.raises(InputError, match="can be trained further"):
        other.weights()


@pytest.mark.parametrize(
    ("write", "said"),
    [
        (lambda file: None, "there is no such file"),
        (lambda file: file.write_bytes(b""), "not an ONNX model"),
        (lambda file: file.write_text("image,x,y"), "not an ONNX model"),
        (lambda file: file.write_bytes(SHIPPED.read_bytes()[:900_000]), "it is damaged"),
        (lambda file: red_meter(file, [1, 3, "h", "w"], maps=80), "one density map"),
        (lambda file: red_meter(file, [8, 3, "h", "w"]), "does not take one picture"),
        (lambda file: red_meter(file, [1, 3, 8, 8], crowdtwin='{"version": 2}'), "Upgrade"),
    ],
)
def test_a_wrong_counter_file_is_named_with_the_cause(tmp_path, write, said):
    write(tmp_path / "wrong.onnx")
    with pytest.raises(InputError, match=f"wrong.onnx: .*{said}"):
        CrowdCounter.load(tmp_path / "wrong.onnx")
