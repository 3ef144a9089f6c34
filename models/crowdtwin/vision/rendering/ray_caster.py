"""Casting a ray through each pixel at a crowd of capsules, so that near people hide far ones."""

import cv2
import numpy as np

from crowdtwin.arrays import Floats, Ints
from crowdtwin.jit import allocating_kernel
from crowdtwin.site.viewpoint import Viewpoint
from crowdtwin.vision.detection.boxes import Image
from crowdtwin.vision.rendering.figures import Capsules

SUPERSAMPLING = 1.5
"""Rays along each side of a pixel."""

RAY_GRID = 4
"""Rays between two that are traced through the lens; the rest are interpolated."""


class RayCaster:
    """Draws what one camera sees, with any lens."""

    def __init__(self, viewpoint: Viewpoint, size: tuple[int, int]) -> None:
        self._viewpoint, self._size = viewpoint, size
        self._eye = np.array([*viewpoint.xy, viewpoint.height])
        coarse = np.ceil(np.multiply(size, SUPERSAMPLING / RAY_GRID)).astype(int)
        self._zoom = coarse * RAY_GRID / size
        pixels = (np.indices((coarse[1], coarse[0]))[::-1].reshape(2, -1).T + 0.5) * size / coarse
        away = viewpoint.calibration.to_floor(pixels) - viewpoint.xy
        rays = np.column_stack([away, np.full(len(away), -viewpoint.height)])
        rays /= np.linalg.norm(rays, axis=1, keepdims=True)
        rays = cv2.resize(rays.reshape(coarse[1], coarse[0], 3), None, fx=RAY_GRID, fy=RAY_GRID)
        self._rays = rays / np.linalg.norm(rays, axis=2, keepdims=True)

    def floor_spots(self) -> Floats:
        """Where each ray meets the floor, as (rows, columns, 2); NaN above the horizon."""
        return self._eye[:2] - self._rays[..., :2] * self._eye[2] / self._rays[..., 2:]

    def draw(self, crowd: Capsules, background: Image, light: Floats) -> Image:
        """The crowd over a picture of the shape of `floor_spots`, lit from direction `light`."""
        picture = background.copy()
        boxes, nearest = self._bounds(crowd)
        shown = np.flatnonzero((boxes[:, 2:] > boxes[:, :2]).all(axis=1))
        order = shown[np.argsort(nearest[shown])]
        ends = crowd.ends - self._eye
        hit, depth = _trace(self._rays, ends, crowd.radius, boxes, nearest, order)
        covered = cv2.resize((hit >= 0).astype(np.float32), None, fx=1 / 8, fy=1 / 8)
        shadow = cv2.resize(cv2.GaussianBlur(covered, (0, 0), 1.5), hit.shape[::-1])
        looks = np.hstack([crowd.colour, crowd.pattern, crowd.facing])
        _shade(picture, shadow, self._rays, hit, depth, ends, looks, light, self._eye[2])
        return np.asarray(cv2.resize(picture, self._size, interpolation=cv2.INTER_AREA), np.uint8)

    def _bounds(self, crowd: Capsules) -> tuple[np.ndarray, Floats]:
        """The box of rays that can meet each capsule, and how near to the eye it can come."""
        ends, radius = crowd.ends, crowd.radius[:, None, None]
        signs = np.indices((2, 2, 2)).reshape(3, -1).T * 2 - 1
        corners = (ends[:, :, None] + signs * radius[..., None] * 0.9).reshape(-1, 3)
        pixels = self._viewpoint.to_pixels(corners[:, :2], corners[:, 2]).reshape(-1, 16, 2)
        box = np.hstack([pixels.min(axis=1) * self._zoom - 1, pixels.max(axis=1) * self._zoom + 2])
        boxes = np.nan_to_num(box).clip(0, self._rays.shape[1::-1] * 2).astype(np.int64)
        reach = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1) / 2 + crowd.radius
        return boxes, np.linalg.norm(ends.mean(axis=1) - self._eye, axis=1) - reach


@allocating_kernel
def _trace(
    rays: Floats, ends: Floats, radius: Floats, boxes: Ints, nearest: Floats, order: Ints
) -> tuple[np.ndarray, Floats]:
    """For each ray the capsule that it meets first, or -1, and how far off. The eye is at 0."""
    hit = np.full(rays.shape[:2], -1, np.int32)
    depth = np.full(rays.shape[:2], np.inf)
    for part in order:
        ax, ay, az = ends[part, 0]
        ux, uy, uz = ends[part, 1] - ends[part, 0]
        uu, au = ux * ux + uy * uy + uz * uz, ax * ux + ay * uy + az * uz
        for row in range(boxes[part, 1], boxes[part, 3]):
            for column in range(boxes[part, 0], boxes[part, 2]):
                if depth[row, column] < nearest[part]:
                    continue
                dx, dy, dz = rays[row, column, 0], rays[row, column, 1], rays[row, column, 2]
                du, da = dx * ux + dy * uy + dz * uz, dx * ax + dy * ay + dz * az
                share = min(1.0, max(0.0, (da * du - au) / (uu - du * du + 1e-9)))
                x, y, z = ax + share * ux, ay + share * uy, az + share * uz
                along = da + share * du
                inside = radius[part] ** 2 - (x * x + y * y + z * z - along * along)
                if inside > 0 and along - np.sqrt(inside) < depth[row, column]:
                    hit[row, column], depth[row, column] = part, along - np.sqrt(inside)
    return hit, depth


@allocating_kernel
def _shade(
    picture: np.ndarray,
    shadow: np.ndarray,
    rays: Floats,
    hit: np.ndarray,
    depth: Floats,
    ends: Floats,
    looks: Floats,
    light: Floats,
    eye_height: float,
) -> None:
    """Lambert's law, with less light low down in a crowd and on the floor beside people."""
    for row in range(hit.shape[0]):
        for column in range(hit.shape[1]):
            part, crowded = hit[row, column], shadow[row, column]
            if part < 0:
                if crowded > 0.01:
                    for channel in range(3):
                        picture[row, column, channel] *= 1 - 0.7 * crowded
                continue
            far = depth[row, column]
            x = rays[row, column, 0] * far - ends[part, 0, 0]
            y = rays[row, column, 1] * far - ends[part, 0, 1]
            z = rays[row, column, 2] * far - ends[part, 0, 2]
            ux, uy = ends[part, 1, 0] - ends[part, 0, 0], ends[part, 1, 1] - ends[part, 0, 1]
            uz = ends[part, 1, 2] - ends[part, 0, 2]
            share = (x * ux + y * uy + z * uz) / (ux * ux + uy * uy + uz * uz + 1e-9)
            share = min(1.0, max(0.0, share))
            nx, ny, nz = x - share * ux, y - share * uy, z - share * uz
            lit = (nx * light[0] + ny * light[1] + nz * light[2]) / np.sqrt(
                nx * nx + ny * ny + nz * nz + 1e-12
            )
            strength, waves, cos, sin = looks[part, 3:7]
            ahead, left = (cos * x + sin * y) * waves, (cos * y - sin * x) * waves
            weave = np.sin(z * waves + 2 * np.sin(left + strength * 40)) * np.cos(ahead + left / 2)
            below = min(1.0, max(0.0, 1.55 - eye_height - ends[part, 0, 2] - z))
            bright = (0.7 + 0.45 * max(lit, -0.2)) * (1 - 0.5 * below * crowded)
            for channel in range(3):
                colour = looks[part, channel] * (1 + strength * weave) + 14 * max(lit, 0.0) ** 4
                picture[row, column, channel] = min(255.0, colour * bright)
