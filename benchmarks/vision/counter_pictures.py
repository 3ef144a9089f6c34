"""The pictures that the shipped counter is trained on beside ShanghaiTech, as marked folders.

Each maker takes a seed and returns a picture with the heads in it.
"""

import csv
from functools import cache
from pathlib import Path

import cv2
import numpy as np

from crowdtwin.drill.cameras.studio import WARDROBES
from crowdtwin.vision.rendering.figures import HAIRS, SKINS, bodies
from crowdtwin.vision.rendering.pinhole import aimed
from crowdtwin.vision.rendering.ray_caster import RayCaster
from scenarios import gate_video

SIZE = 416
NOBODY = np.empty((0, 2))


def write_folder(folder: Path, make, count):
    folder.mkdir(parents=True, exist_ok=True)
    rows = [("image", "x", "y")]
    for seed in range(count):
        picture, heads = make(np.random.default_rng([sum(folder.name.encode()), seed]))
        cv2.imwrite(str(folder / f"{seed}.jpg"), picture, [cv2.IMWRITE_JPEG_QUALITY, 90])
        marks = [(f"{seed}.jpg", f"{x:.1f}", f"{y:.1f}") for x, y in heads]
        rows += marks or [(f"{seed}.jpg", "", "")]
    with (folder / "heads.csv").open("w", newline="") as file:
        csv.writer(file).writerows(rows)


class Scenery:
    """Photographs without people, and patterns that look like crowds to an untrained eye."""

    def __init__(self, photographs):
        self._photographs = [cv2.imread(str(path)) for path in photographs]

    def empty(self, random):
        makers = [self.photograph, _pebbles, _seats, self._ground]
        return makers[random.choice(4, p=[0.55, 0.15, 0.2, 0.1])](random), NOBODY

    def texture(self, random):
        """Fine, busy ground, which from afar is much like the densest crowds."""
        picture = _blades(random) if random.random() < 0.5 else self._tiled(random)
        return gate_video.grey(picture) if random.random() < 0.4 else picture, NOBODY

    def _tiled(self, random):
        side = int(random.integers(60, 260))
        patch = self.photograph(random, side).astype(np.float32)
        detail = patch - cv2.GaussianBlur(patch, (0, 0), random.uniform(2, 10))
        patch = patch.mean(axis=(0, 1)) + detail * min(6, random.uniform(20, 55) / detail.std())
        patch = patch.clip(0, 255).astype(np.uint8)
        more = 2 * SIZE - side
        return _tilted(cv2.copyMakeBorder(patch, 0, more, 0, more, cv2.BORDER_REFLECT), random)

    def photograph(self, random, side=SIZE):
        whole = self._photographs[random.integers(len(self._photographs))]
        cut = int(min(whole.shape[:2]) * random.uniform(0.25, 1))
        top, left = (random.integers(length - cut + 1) for length in whole.shape[:2])
        part = whole[top : top + cut, left : left + cut]
        return cv2.resize(part, (side, side), interpolation=cv2.INTER_AREA)

    def floor(self, random, side=SIZE):
        """Slabs, asphalt, carpet or a photograph, from above."""
        if random.random() < 0.25:
            return self.photograph(random, side)
        floor = random.uniform(40, 220) + random.normal(0, 8, 3) + np.zeros((side, side, 1))
        for grain in (2, 9, 70):
            noise = random.normal(0, random.uniform(0, 10), (side // grain + 1,) * 2)
            floor += cv2.resize(noise, (side, side), interpolation=cv2.INTER_CUBIC)[..., None]
        if random.random() < 0.6:
            slab = random.integers(8, 70)
            index = np.arange(side) // slab
            floor += random.normal(0, random.uniform(2, 25), (side, side))[index][:, index, None]
            floor[::slab] *= (joint := random.uniform(0.5, 1.2))
            floor[:, ::slab] *= joint
        floor = floor.clip(0, 255).astype(np.uint8)
        for _ in range(random.integers(5)):
            a, b = random.integers(side, size=(2, 2)).tolist()
            cv2.line(floor, a, b, random.uniform(20, 250, 3).tolist(), int(random.integers(1, 9)))
        return floor

    def _ground(self, random):
        return _tilted(self.floor(random, 2 * SIZE), random)

    def drawn_crowd(self, random):
        """From any tilt between 17° and straight down, with heads of 7 to 27 pixels."""
        tilt = np.radians(90 if random.random() < 0.3 else random.uniform(17, 90))
        fisheye = tilt > 1.2 and random.random() < 0.3
        height = random.uniform(3.5, 8 if fisheye else 16)
        scale = np.exp(random.uniform(np.log(40), np.log(150)))
        focal = max(scale * (height - 1.6) / np.sin(tilt), 200.0)
        eye = (0.0, -height / np.tan(tilt) if tilt < 1.57 else 0.0, height)
        view = aimed(eye, (0, 0), (SIZE, SIZE), focal, fisheye=fisheye)
        caster = RayCaster(view, (SIZE, SIZE))
        spots = np.nan_to_num(caster.floor_spots() * random.uniform(25, 90)).astype(np.float32)
        texture = self.floor(random, 512)
        ground = cv2.remap(texture, spots % 1024, None, cv2.INTER_LINEAR, None, cv2.BORDER_REFLECT)
        xy = _standing_crowd(random, view)
        heading = random.uniform(0, 7) + random.normal(0, random.choice([0.3, 3]), len(xy))
        walked = random.uniform(0, 2, len(xy)) * (random.random() < 0.7)
        wardrobe = WARDROBES + int(random.integers(6))
        crowd = bodies(random.integers(3000, size=len(xy)), xy, heading, walked, wardrobe)
        light = np.array([*random.normal(0, 0.5, 2), 1])
        picture = caster.draw(crowd, ground, light / np.linalg.norm(light))
        crowns = crowd.ends[crowd.pattern[:, 1] == 90, 0]
        heads = view.to_pixels(crowns[:, :2], crowns[:, 2])
        return picture, heads[((heads >= 0) & (heads < SIZE)).all(axis=1)]

    def gate_crowd(self, random):
        """A frame of the gate with its caps dyed, and half of the time on another floor."""
        frames, caps, empty = _gate()
        number = random.choice(gate_video.TRAINING_FRAMES)
        picture, heads = frames[number].astype(np.float32), caps[number]
        if random.random() < 0.4:
            mask = _people_mask(frames[number], empty, heads)
            floor = self.floor(random, 600)[: len(mask), : mask.shape[1]]
            shadow = 1 - 0.5 * cv2.GaussianBlur(mask, (0, 0), 9)[..., None]
            lift = random.uniform(1, 1.5)
            picture = picture * lift * mask[..., None] + floor * shadow * (1 - mask[..., None])
        if len(heads) and random.random() < 0.6:
            picture = _dyed(picture, frames[number], heads, random)
        picture = picture.clip(0, 255).astype(np.uint8)
        # Cut out around the crowd, at any angle, with heads of 14 to 32 pixels.
        centre = heads.mean(axis=0) if len(heads) else np.divide(gate_video.SIZE, 2)
        centre = (centre + random.normal(0, 70, 2)).clip(130, np.subtract(gate_video.SIZE, 130))
        angle = 90 * random.integers(4) + (random.random() < 0.5) * random.uniform(0, 90)
        matrix = cv2.getRotationMatrix2D(centre.tolist(), angle, np.exp(random.uniform(-0.5, 0.3)))
        matrix[:, 2] += SIZE / 2 - centre
        fill = (random.uniform(0, 160),) * 3
        picture = cv2.warpAffine(picture, matrix, (SIZE, SIZE), borderValue=fill)
        heads = heads @ matrix[:, :2].T + matrix[:, 2]
        # In grey an orange cap is as light as many coats, which makes it the hardest case.
        picture = gate_video.grey(picture) if random.random() < 0.4 else picture
        return picture, heads[((heads >= 0) & (heads < SIZE)).all(axis=1)]


@cache
def _gate():
    frames = gate_video.frames()
    return frames, gate_video.caps(), np.median(frames[118:], axis=0).astype(np.uint8)


def _people_mask(frame, empty, heads):
    changed = cv2.GaussianBlur(cv2.absdiff(frame, empty).max(axis=2), (0, 0), 2) > 22
    near, sure = np.zeros((2, *changed.shape), np.uint8)
    for x, y in heads.astype(int).tolist():
        cv2.circle(near, (x, y), 62, 1, -1)
        cv2.circle(sure, (x, y), 15, 1, -1)
    mask = cv2.morphologyEx(changed * near | sure, cv2.MORPH_CLOSE, np.ones((7, 7)))
    mask = cv2.morphologyEx(mask, cv2.MORPH_OPEN, np.ones((7, 7)))
    return cv2.GaussianBlur(mask.astype(np.float32), (0, 0), 1.2)


def _dyed(picture, frame, heads, random):
    """Each orange cap in the colour of hair, skin or another cap, with its shading kept."""
    hue, saturation, value = cv2.cvtColor(frame, cv2.COLOR_BGR2HSV).transpose(2, 0, 1)
    orange = (hue >= 2) & (hue <= 16) & (saturation > 110) & (value > 110)
    rows, columns = np.indices(hue.shape)
    distance = np.hypot(columns[..., None] - heads[:, 0], rows[..., None] - heads[:, 1])
    cap = cv2.dilate((orange & (distance.min(axis=2) < 19)).astype(np.uint8), np.ones((3, 3)))
    cap = cv2.GaussianBlur(cap.astype(np.float32), (0, 0), 0.7)[..., None]
    palette = np.vstack([HAIRS, HAIRS, SKINS[:2], random.uniform(10, 240, (3, 3))])
    colours = palette[random.integers(len(palette), size=len(heads))] + random.uniform(0, 20)
    strands = cv2.GaussianBlur(random.normal(0, 0.5, hue.shape), (0, 0), 0.6, None, 1.6)
    shading = (frame.mean(axis=2) / 135 * (1 + strands))[..., None]
    return picture * (1 - cap) + colours[distance.argmin(axis=2)] * shading * cap


def _standing_crowd(random, view):
    """Spots in view, at up to 7 people/m², with a ragged edge in most pictures."""
    density = np.exp(random.uniform(np.log(0.3), np.log(7)))
    gap = min(0.75, (1.15 / density) ** 0.5)
    rows, columns = np.indices((int(40 / gap),) * 2).reshape(2, -1)
    xy = np.column_stack([columns + rows % 2 / 2, rows * 0.87]) * gap - [20, 17]
    turn = random.uniform(0, 7)
    xy = xy @ [[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]]
    xy += random.uniform(-1, 1, xy.shape) * (gap - 0.27) / 2
    waves = np.sin(xy @ random.normal(0, 0.4, (2, 3)) + random.uniform(0, 7, 3)).sum(axis=1)
    kept = (random.random(len(xy)) < density * gap**2 * 0.87) & (waves < random.uniform(-0.5, 3))
    kept &= view.pixels_per_metre(xy, 1.6) > 22
    near = [(np.abs(view.to_pixels(xy, z) - SIZE / 2) < SIZE * 0.6).all(axis=1) for z in (0, 1.6)]
    return xy[kept & (near[0] | near[1])]


def _pebbles(random):
    """The dead-leaves model: gravel, foliage or litter, by its colours and shapes."""
    side, base = 2 * SIZE, random.uniform(60, 170) + random.normal(0, 22, 3)
    picture = np.full((side, side, 3), base * 0.3).clip(0, 255).astype(np.uint8)
    radius, length = np.exp(random.uniform(1.2, 3)), random.uniform(1, 2.5)
    for _ in range(min(9000, int(side**2 / radius**2 * random.uniform(0.15, 0.6)))):
        centre, angle = random.integers(side, size=2), random.uniform(0, 180)
        axes = radius * random.uniform(0.4, 1.3) * np.array([length, 1])
        colour = base * random.uniform(0.3, 1.5) + random.normal(0, 8, 3)
        for size, light, shift in ((1.1, 0.4, 1), (0.95, 0.9, 0), (0.6, 1.1, -1)):
            at = (centre + shift * radius / 6).astype(int).tolist()
            half = (axes * size).astype(int).tolist()
            cv2.ellipse(picture, at, half, angle, 0, 360, (colour * light).tolist(), -1)
    return _tilted(picture, random)


def _blades(random):
    """Grass, straw or bark chips: short strokes that lie over each other."""
    side, base = 2 * SIZE, random.uniform(70, 160) + random.normal(0, 18, 3)
    picture = np.full((side, side, 3), base * 0.35).clip(0, 255).astype(np.uint8)
    length, width = np.exp(random.uniform(1.5, 3.6)), int(random.integers(1, 6))
    count = min(14_000, int(side**2 / length / width * random.uniform(0.4, 1.5)))
    starts, angles = (
        random.integers(side, size=(count, 2)),
        random.normal(1.5, random.uniform(0.3, 3), count),
    )
    ways = np.column_stack([np.cos(angles), np.sin(angles)]) * random.uniform(0.3, 1.3, (count, 1))
    colours = base * random.uniform(0.15, 1.7, (count, 1)) + random.normal(0, 6, (count, 3))
    ends = (starts + ways * length).astype(int)
    for start, end, colour in zip(starts.tolist(), ends.tolist(), colours.tolist(), strict=True):
        cv2.line(picture, start, end, colour, width)
    return _tilted(picture, random)


def _seats(random):
    """Rows of seats with rounded backs, in a few colours, with aisles."""
    side, width = 2 * SIZE, int(np.exp(random.uniform(2.5, 4.2)))
    picture = np.full((side, side, 3), random.uniform(15, 170), np.uint8)
    colours = random.uniform(15, 240, (random.integers(1, 4), 3))
    pitch, aisle = int(width * random.uniform(0.8, 1.9)), random.integers(7, 30)
    half, square = int(width * random.uniform(0.36, 0.48)), random.uniform(0.15, 1)
    for row, y in enumerate(range(0, side + pitch, pitch)):
        cv2.line(picture, (0, y + half), (side, y + half), (30, 30, 30), max(1, width // 8))
        for column, x in enumerate(range(row % 2 * (aisle % 2) * half, side + width, width)):
            if column % aisle:
                colour = colours[random.integers(len(colours))] * random.uniform(0.85, 1.1)
                corners = (x - half, y), (x + half, y + half)
                cv2.rectangle(picture, *corners, (colour * 0.6).tolist(), -1)
                back = (half, int(half * square))
                cv2.ellipse(picture, (x, y), back, 0, 0, 360, colour.tolist(), -1)
                shine = (colour * 1.2 + 15).tolist()
                cv2.ellipse(picture, (x, y), back, 0, 190, 330, shine, max(1, width // 14))
    return _tilted(picture, random)


def _tilted(picture, random):
    side, inset = len(picture), random.uniform(0, 0.3)
    seen = np.array([(0, 0), (1, 0), (1 - inset, 1), (inset, 1)]) + random.normal(0, 0.05, (4, 2))
    corners = np.float32([(0, 0), (1, 0), (1, 1), (0, 1)]) * side
    matrix = cv2.getPerspectiveTransform(np.float32(seen * side), corners)
    picture = cv2.warpPerspective(picture, matrix, (side, side), borderMode=cv2.BORDER_REFLECT)
    picture = cv2.resize(picture, (SIZE, SIZE), interpolation=cv2.INTER_AREA)
    return (picture + random.normal(0, 4, (SIZE, SIZE, 1))).clip(0, 255).astype(np.uint8)
