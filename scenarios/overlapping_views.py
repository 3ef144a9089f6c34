"""Two overlapping crops of the PETS video as two cameras."""

import dataclasses

import numpy as np

from crowdtwin.vision.multicamera.merge import ViewMerger
from crowdtwin.vision.pipeline import CameraPipeline
from crowdtwin.vision.video.files import at_rate
from crowdtwin.vision.view import CameraView
from scenarios import pets

CROPS = {"left": (0, 520), "right": (280, 768)}
UNCUT = {"uncut": (0, 768)}


def cropped_site(crops):
    def camera(left, right):
        return pets.camera(lambda x, y: (x - left, y), size=(right - left, pets.HEIGHT))

    return pets.plaza(**{name: camera(*columns) for name, columns in crops.items()})


def camera_views(detector, crops, frames):
    site = cropped_site(crops)
    pipelines = {name: CameraPipeline(site, name, detector, print) for name in crops}
    views = []
    for frame in at_rate(frames, detector.rate):
        picture = frame.picture()
        for name, (left, right) in crops.items():
            seen = pipelines[name].observe(frame.t, picture[:, left:right]).people
            coverage = pipelines[name].coverage
            views.append(CameraView(name, frame.t, seen.ids, seen.xy, seen.sigma, coverage))
    return views


def merged(crops, views, offset=0.0):
    """The site's views when the right camera's clock is `offset` seconds fast."""
    merger = ViewMerger(cropped_site(crops))
    shifted = [dataclasses.replace(v, t=v.t + offset * (v.camera == "right")) for v in views]
    return [step for view in sorted(shifted, key=lambda v: v.t) for step in merger.add(view)]


def mean_count(steps):
    return np.mean([len(step.ids) for step in steps])
