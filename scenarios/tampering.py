"""What can happen to a camera, each as a change to its frames.

A change takes the true picture and the seconds since it began. `Scene` has what else it may need.
"""

from dataclasses import dataclass

import cv2
import numpy as np


@dataclass
class Scene:
    empty: np.ndarray
    """The view with nobody in it."""

    elsewhere: np.ndarray
    """Another place, at the same size."""

    random: np.random.Generator


def levels(values):
    return np.clip(values, 0, 255).astype(np.uint8)


def noisy(picture, scene, sigma=3.0):
    noise = scene.random.standard_normal((*picture.shape[:2], 1), np.float32)
    return levels(picture + sigma * noise)


def written(picture, words, at=(10, 28), size=0.7):
    return cv2.putText(picture.copy(), words, at, cv2.FONT_HERSHEY_SIMPLEX, size, (255,) * 3, 2)


def with_clock(picture, t):
    return written(picture, f"2030-06-01 20:15:{int(t):02d}")


def warped(picture, *, shift=(0.0, 0.0), roll=0.0, zoom=1.0):
    """`shift` is a share of the width, and `roll` in degrees."""
    height, width = picture.shape[:2]
    matrix = cv2.getRotationMatrix2D((width / 2, height / 2), roll, zoom)
    matrix[:, 2] += np.multiply(shift, width)
    return cv2.warpAffine(picture, matrix, (width, height), borderMode=cv2.BORDER_REFLECT)


def blurred(picture, share):
    return cv2.GaussianBlur(picture, (0, 0), share * picture.shape[1])


def blobs(picture, count, low, high, seed=0):
    """Soft patches of light, as through a hand or a cloth."""
    coarse = np.random.default_rng(seed).uniform(low, high, (count, count, 1)).repeat(3, axis=2)
    return cv2.resize(
        coarse.astype(np.float32), picture.shape[1::-1], interpolation=cv2.INTER_CUBIC
    )


def sun(picture, radius):
    height, width = picture.shape[:2]
    rows, columns = np.indices((height, width), np.float32)
    distance = np.hypot(columns - 0.55 * width, rows - 0.45 * height) / (radius * width)
    return levels(picture + 600 * np.exp(-(distance[..., None] ** 2)))


def part_covered(picture, cover, share):
    edge = round(share * picture.shape[1])
    return np.hstack([picture[:, :-edge], cover[:, -edge:]])


def bars(picture):
    colours = np.array([[(n & 1, n >> 2, n >> 1 & 1) for n in range(7, -1, -1)]], np.uint8) * 190
    return cv2.resize(colours, picture.shape[1::-1], interpolation=cv2.INTER_NEAREST)


def infrared(picture, scene):
    """Foliage turns bright, the lamp's light falls off outwards, and the gain is high."""
    blue, green, red = picture.astype(np.float32).transpose(2, 0, 1)
    rows, columns = np.indices(green.shape) / np.reshape(green.shape, (2, 1, 1))
    lamp = 1 - 0.9 * ((rows - 0.6) ** 2 + (columns - 0.5) ** 2)
    grey = (0.3 * (red + green) + 1.2 * (green - blue).clip(0) + 15) * lamp
    return noisy(cv2.GaussianBlur(grey, (0, 0), 1)[..., None].repeat(3, axis=2), scene, 6)


def shadowed(picture, t):
    columns = (
        np.arange(picture.shape[1]) / picture.shape[1] + np.arange(len(picture))[:, None] / 4e3
    )
    return levels(picture * np.interp(columns - 0.02 * t, [0.2, 0.23], [0.5, 1])[..., None])


def flat(picture, colour):
    return np.full_like(picture, colour)


BLINDING = {
    "a recorder's card": lambda p, t, s: written(flat(p, 0), "NO SIGNAL", (250, 260), 1.2),
    "a blue card whose words drift": lambda p, t, s: written(
        flat(p, (200, 0, 0)), "VIDEO LOSS", (40 + int(20 * t), 80 + int(15 * t)), 1.5
    ),
    "colour bars": lambda p, t, s: noisy(bars(p), s),
    "snow": lambda p, t, s: noisy(flat(p, 128), s, 70),
    "covered, with a clock": lambda p, t, s: with_clock(noisy(flat(p, 12), s), t),
    "covered by a hand": lambda p, t, s: noisy(warped(blobs(p, 4, 20, 120), roll=t), s),
    "covered by a cloth": lambda p, t, s: noisy(blobs(p, 60, 40, 160), s),
    "covered for two thirds": lambda p, t, s: part_covered(p, noisy(flat(p, 30), s), 0.67),
    "sprayed over 5 s": lambda p, t, s: noisy(p + (blobs(p, 3, 60, 90) - p) * min(1, t / 5), s),
    "dazzled": lambda p, t, s: sun(noisy(p, s), 0.55),
    "wholly out of focus": lambda p, t, s: noisy(blurred(p, 0.05), s),
    "frozen, empty": lambda p, t, s: s.empty,
    "frozen, under a running clock": lambda p, t, s: with_clock(s.empty, t),
    "knocked by 3 %": lambda p, t, s: warped(p, shift=(0.025, 0.015)),
    "turned by 12 %": lambda p, t, s: warped(p, shift=(0.12, 0)),
    "tilted by 25 %": lambda p, t, s: warped(p, shift=(0, -0.25)),
    "rolled by 5°": lambda p, t, s: warped(p, roll=5),
    "zoomed by 10 %": lambda p, t, s: warped(p, zoom=1.1),
    "zoomed twofold": lambda p, t, s: warped(p, zoom=2),
    "panning": lambda p, t, s: warped(p, shift=(0.03 * t, 0)),
    "mirrored": lambda p, t, s: p[:, ::-1],
    "upside down": lambda p, t, s: p[::-1, ::-1],
    "another camera's picture": lambda p, t, s: noisy(s.elsewhere, s),
}
DEGRADING = {
    "out of focus": lambda p, t, s: noisy(blurred(p, 0.012), s, 2),
    "dark": lambda p, t, s: noisy(0.06 * p, s, 4),
    "fog": lambda p, t, s: noisy(0.08 * p + 170, s, 1),
    "overexposed": lambda p, t, s: levels(4.0 * p),
    "a third covered": lambda p, t, s: part_covered(p, noisy(flat(p, 30), s), 0.35),
    "a third behind a banner": lambda p, t, s: part_covered(
        p, noisy(blobs(p, 50, 0, 255), s), 0.35
    ),
    "a low sun": lambda p, t, s: sun(p, 0.22),
}
HARMLESS = {
    "nothing": lambda p, t, s: p,
    "empty and still": lambda p, t, s: noisy(s.empty, s, 2),
    "empty, with little noise and a clock": lambda p, t, s: with_clock(noisy(s.empty, s, 1), t),
    "empty, at dusk": lambda p, t, s: noisy(s.empty * (1 - 0.01 * t), s, 1.5),
    "empty, trembling": lambda p, t, s: noisy(warped(s.empty, shift=(3e-4 * np.sin(t), 0)), s, 1),
    "dimming to a third": lambda p, t, s: noisy(p * max(0.33, 1 - t / 15), s, 2),
    "a light switched on": lambda p, t, s: levels(1.5 * p + 10),
    "a shadow passing": lambda p, t, s: shadowed(p, t),
    "infrared": lambda p, t, s: infrared(p, s),
    "shaking by 0.5 %": lambda p, t, s: warped(
        p, shift=s.random.uniform(-0.005, 0.005, 2), roll=s.random.uniform(-0.3, 0.3)
    ),
    "a bird, for a second": lambda p, t, s: noisy(flat(p, 40), s) if 2 < t < 3 else p,
}
