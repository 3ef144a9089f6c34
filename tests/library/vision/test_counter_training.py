import cv2
import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from crowdtwin import CrowdCounter, InputError
from crowdtwin.vision.counting import winograd
from crowdtwin.vision.counting.layers import EARLY
from crowdtwin.vision.counting.network import Network, as_input
from crowdtwin.vision.counting.training import loop, pruning
from crowdtwin.vision.counting.training.crops import Crops
from crowdtwin.vision.counting.training.marked_pictures import read_marked
from crowdtwin.vision.video.pictures import picture_size, read_picture

CLEAN = "image,x,y\na.png,10.5,20\na.png,300,41.25\nb.png,,\n"


@pytest.fixture
def folder(tmp_path):
    for name in ("a.png", "b.png"):
        cv2.imwrite(str(tmp_path / name), np.zeros((300, 400, 3), np.uint8))
    return tmp_path


def marks(folder, content, notify=pytest.fail):
    (folder / "heads.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return {picture.file.name: picture.heads.tolist() for picture in read_marked(folder, notify)}


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.replace("\n", "\r\n").encode("utf-16"),
        "Köpfe, Halle 1\n\n".encode("cp1252") + CLEAN.upper().replace(",", "\t").encode(),
        'Y;Note;X;Image\n20;"a;b";10,5;pictures\\a.png\n;;;\n41,25;;300;a.png\n;;;b.png\n',
    ],
)
def test_marks_are_read_however_they_were_saved(folder, content):
    assert marks(folder, content) == {"a.png": [[10.5, 20], [300, 41.25]], "b.png": []}


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("a.png,1,2\n", "there is no header"),
        ("image,x,y\n", "marks no picture"),
        (CLEAN + "c.png,1,2\n", "line 5: there is no picture 'c.png'"),
        (CLEAN + "a.png,7,\n", "line 5: x and y are not two numbers"),
        (CLEAN + "a.png,nan,3\n", "line 5: x and y are not two numbers"),
        ("image,x,y\na.png,0.2,0.5\na.png,0.7,0.1\nb.png,,", "in its pixels"),
        ("image,x,y\na.png,900,700\na.png,1000,20\nb.png,,", "in its pixels"),
    ],
)
def test_wrong_marks_are_refused_with_the_place(folder, content, said):
    with pytest.raises(InputError, match=said):
        marks(folder, content)


def test_a_name_is_found_however_its_accents_are_stored(folder):
    (folder / "a.png").rename(folder / "bu\u0308hne.png")
    assert [[10.5, 20], [300, 41.25]] in marks(folder, CLEAN.replace("a.", "Bühne.")).values()


def test_an_unmarked_picture_is_not_taken_for_an_empty_one(folder):
    notes = []
    assert list(marks(folder, "image,x,y\na.png,5,5\n", notes.append)) == ["a.png"]
    assert "such as b.png" in notes[0]


def test_a_picture_is_read_upright_at_any_depth_and_never_in_part(tmp_path):
    levels = np.random.default_rng(0).integers(0, 256, (40, 60), np.uint8)
    exif, file = Image.Exif(), tmp_path / "turned.jpg"
    exif[0x0112] = 6
    Image.fromarray(levels).save(file, exif=exif, quality=100)
    assert picture_size(file) == (40, 60)
    assert np.abs(read_picture(file)[..., 0] - np.rot90(levels, -1).astype(int)).max() <= 3
    cv2.imwrite(str(tmp_path / "deep.png"), levels.astype(np.uint16) * 16)
    assert np.abs(read_picture(tmp_path / "deep.png")[..., 1] - levels.astype(int)).max() <= 1
    file.write_bytes(file.read_bytes()[:-900])
    with pytest.raises(InputError, match="cut short"):
        read_picture(file)


@given(
    st.integers(1, 2), st.integers(1, 5), st.integers(1, 5), st.integers(1, 3), st.integers(1, 3)
)
def test_winograd_gives_the_convolution_and_its_gradients(batch, inputs, outputs, down, across):
    torch.manual_seed(0)
    features = torch.randn(batch, inputs, 4 * down, 4 * across, requires_grad=True)
    weight = torch.randn(outputs, inputs, 3, 3, requires_grad=True)
    both = winograd.convolve(features, weight), torch.conv2d(features, weight, padding=1)
    slope = torch.randn_like(both[1])
    ours, theirs = ([y, *torch.autograd.grad(y, (features, weight), slope)] for y in both)
    torch.testing.assert_close(ours, theirs, atol=2e-3, rtol=1e-3)


def test_bfloat16_gives_nearly_the_counts_and_gradients_of_float32(data):
    street = read_picture(data / "dense/shanghaitech-b/val/IMG_100.jpg")[None, :512:2, ::2]
    network, counts, slopes = Network(CrowdCounter.load().weights()), [], []
    for dtype in (torch.float32, torch.bfloat16):
        count = network(as_input(street).to(dtype)).sum()
        counts.append(count.item())
        slopes.append(torch.autograd.grad(count, list(network.kernels)[len(EARLY) :]))
    assert counts[0] > 5 and counts[1] == pytest.approx(counts[0], rel=0.03)
    for exact, quick in zip(*slopes, strict=True):
        assert torch.cosine_similarity(exact.flatten(), quick.flatten(), dim=0) > 0.95


@given(st.integers(1, 500))
def test_the_weights_are_the_plain_mean_of_the_last_tenth_of_the_steps(steps):
    config, mean = loop.TrainingConfig(steps=steps, rate=0.01), 0.0
    for step in range(1, steps + 1):
        mean += config.weight_at(step) * (step - mean)
    assert mean == pytest.approx(np.mean(range(steps * 9 // 10 + 1, steps + 1)))


def crossed(folder):
    """Crops of a picture whose marked "heads" are white crosses, which no counter knows yet."""
    picture = np.zeros((300, 400, 3), np.uint8)
    spots = np.argwhere(np.ones((8, 6))) * 48 + np.random.default_rng(0).integers(20, 40, (48, 2))
    for spot in spots.tolist():
        cv2.drawMarker(picture, spot, (255, 255, 255), cv2.MARKER_CROSS, 25, 2)
    cv2.imwrite(str(folder / "a.png"), picture)
    (folder / "b.png").unlink()
    marks(folder, "image,x,y\n" + "".join(f"a.png,{x + 0.5},{y + 0.5}\n" for x, y in spots))
    return picture, Crops([read_marked(folder, pytest.fail)], [1])


def test_marks_stay_on_their_heads_through_every_alteration(folder):
    crops = crossed(folder)[1]
    for seed in range(12):
        picture, heads = crops.mosaic(np.random.default_rng(seed))
        brightest = picture.reshape(64, 8, 64, 8, 3).max(axis=(1, 3, 4))
        assert np.nansum(heads) > 20 and np.mean(brightest[heads > 0.3] > 110) > 0.95


class StoppedError(Exception):
    pass


def test_fine_tuning_learns_new_heads_and_resumes_as_if_never_stopped(folder, monkeypatch):
    (picture, crops), shipped = crossed(folder), CrowdCounter.load()
    monkeypatch.setattr(loop, "CHECKPOINT_SECONDS", 0)
    monkeypatch.setattr(loop, "SAMPLE_MOSAICS", 1)

    def train(name, steps, rate=0.03, **options):
        config, checkpoint = loop.TrainingConfig(steps=steps, rate=rate), folder / name
        return loop.train(
            crops, config, start=shipped.weights(), seed=1, checkpoint=checkpoint, **options
        )

    def stop(done):
        raise StoppedError

    with pytest.raises(StoppedError):
        train("stopped", 2, progress=stop)
    with pytest.raises(InputError, match="other pictures or options"):
        train("stopped", 3)
    shares = []
    assert train("stopped", 2, progress=shares.append) == train("whole", 2) and shares == [1.0]
    (folder / "tuned.onnx").write_bytes(train("long", 14))
    before, after = (
        c.count(picture).total for c in (shipped, CrowdCounter.load(folder / "tuned.onnx"))
    )
    assert before < 24 and abs(after - 48) < 0.6 * abs(before - 48)


def test_the_pruned_backbone_keeps_what_imagenet_taught(data):
    folder = data / "dense/shanghaitech-b/val"
    pictures = as_input(
        np.stack([read_picture(file)[:256, :512] for file in sorted(folder.glob("*.jpg"))[:5]])
    )
    resnet = pruning._download()
    with torch.no_grad():
        ours = Network(pruning.pruned_backbone(pictures[:4], 0)).features(pictures[4:])["layer2.1"]
        theirs = torch.nn.Sequential(*list(resnet.children())[:6])(pictures[4:])
    assert np.corrcoef(ours.flatten(), theirs.flatten())[0, 1] > 0.8
