"""The Jülich video of up to 50 people who push at a gate, filmed from straight above.

Its caps are model-labelled, by their colour. In the fullest frames up to a tenth are missed.
"""

import cv2
import numpy as np

from scenarios.pets import data_file

FRAMES = 130
SIZE = 498, 592

HELD_OUT_FRAMES = [*range(14, 22), *range(50, 58), *range(88, 96)]
TRAINING_FRAMES = [n for n in range(FRAMES) if min(abs(n - m) for m in HELD_OUT_FRAMES) > 3]
"""The counter is trained on no frame within 1.7 s of one that is held out."""


def path():
    return data_file("dense/juelich-entrance/run-150.mp4")


def frames():
    video = cv2.VideoCapture(str(path()))
    return [video.read()[1] for _ in range(FRAMES)]


def caps():
    """The pixels of the caps in each frame."""
    rows = np.loadtxt(data_file("dense/juelich-entrance/caps.csv"), delimiter=",", skiprows=1)
    return [rows[rows[:, 0] == number, 1:] for number in range(FRAMES)]


def site_keys(source=None, **camera):
    """The picture as a floor, at the rough 95 pixels a metre that is known of it."""
    corners = np.array([(0, 0), (1, 0), (1, 1), (0, 1)]) * SIZE
    floor = (np.abs(corners - [0, SIZE[1]]) / 95).round(3).tolist()
    points = [{"pixel": p, "floor": f} for p, f in zip(corners.tolist(), floor, strict=True)]
    return {
        "name": "gate",
        "floor": floor,
        "exits": {"gate": {"area": [[4.9, 2.7], [5.24, 2.7], [5.24, 3.3], [4.9, 3.3]]}},
        "zones": {
            "queue": {"area": [[2.5, 2], [4.4, 2], [4.4, 4.2], [2.5, 4.2]], "threshold": 3},
            "all": {"area": floor, "threshold": 3},
        },
        "lines": {"barrier": [[4.2, 0], [4.2, 6.2]]},
        "cameras": {"above": {"source": source or str(path()), "points": points} | camera},
    }


def grey(picture):
    return cv2.cvtColor(cv2.cvtColor(picture, cv2.COLOR_BGR2GRAY), cv2.COLOR_GRAY2BGR)


ALTERATIONS = {
    "as filmed": lambda picture: picture,
    "grey, a quarter turn": lambda picture: grey(np.rot90(picture).copy()),
    "grey, a half turn, two thirds the size": lambda picture: grey(
        cv2.resize(picture[::-1, ::-1], None, fx=2 / 3, fy=2 / 3, interpolation=cv2.INTER_AREA)
    ),
}
