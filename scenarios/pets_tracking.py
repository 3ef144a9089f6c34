"""The camera pipeline run on the PETS video and on pictures made from it."""

from crowdtwin import Site
from crowdtwin.vision.pipeline import CameraPipeline
from crowdtwin.vision.video.files import at_rate
from scenarios import pets


def watch(detector, picture, **settings):
    """What a camera makes of a picture after looking at it for two seconds."""
    pipeline = CameraPipeline(pets.plaza(only=pets.camera(**settings)), "only", detector, print)
    return [pipeline.observe(0.4 * step, picture) for step in range(6)][-1]


def endless(camera):
    """A site that leaves nobody out for being off its floor, as stock tracking does not."""
    field = [(-99, -99), (99, -99), (99, 99), (-99, 99)]
    return Site.model_validate({"floor": field, "cameras": {"only": camera}})


def ours(detector, frames, rate, site=None):
    pipeline = CameraPipeline(site or pets.plaza(only=pets.camera()), "only", detector, print)
    return {
        frame.number: pets.as_rows(frame.number, pipeline.observe(frame.t, frame.picture()).people)
        for frame in at_rate(frames, rate)
    }
