"""A camera placed by its position and aim."""

import numpy as np

from crowdtwin.site.calibration import Calibration
from crowdtwin.site.lens import Lens
from crowdtwin.site.viewpoint import Viewpoint


def aimed(
    eye: tuple[float, float, float],
    target: tuple[float, float],
    size: tuple[int, int],
    focal: float,
    *,
    fisheye: bool = False,
) -> Viewpoint:
    """A level camera at `eye` with the floor spot `target` in the middle of its picture.

    `focal` is in pixels. Looking straight down, it has the floor's y axis upwards.
    """
    forward = np.subtract([*target, 0.0], eye)
    right = np.cross(forward, [0, 0, 1]) if forward[:2].any() else np.array([1.0, 0, 0])
    axes = np.array([right, np.cross(forward, right), forward])
    axes /= np.linalg.norm(axes, axis=1, keepdims=True)
    centre = size[0] / 2, size[1] / 2
    intrinsics = np.array([[focal, 0, centre[0]], [0, focal, centre[1]], [0, 0, 1]])
    matrix = intrinsics @ np.column_stack([axes[:, :2], -axes @ eye])
    lens = Lens(focal=(focal, focal), centre=centre, distortion=(0.0,), fisheye=True)
    return Viewpoint(Calibration(matrix, lens if fisheye else None), np.array(eye[:2]), eye[2])
