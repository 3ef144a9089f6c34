"""The sites that the demo plays."""

from collections.abc import Callable
from pathlib import Path

from crowdtwin.errors import UnavailableError
from crowdtwin.site.site import Site
from crowdtwin.vision.video.files import open_recording

GATE = Path(__file__).with_name("sites") / "gate.yaml"


def for_a_visitor(site: Site) -> Site:
    """Its advice waits for a person, and its videos play round and round."""
    advice = site.advice.model_copy(update={"accept": "operator", "learn": False})
    cameras = {name: part.model_copy(update={"loop": True}) for name, part in site.cameras.items()}
    return site.model_copy(update={"advice": advice, "cameras": cameras})


def keep_one_video(
    sites: dict[str, Site], detector: Callable[[], object], notify: Callable[[str], None]
) -> dict[str, str]:
    """Delete all sites with cameras but the first that can be played. Returns why any cannot."""
    missing, has_one = {}, False
    for name in [name for name, site in sites.items() if site.cameras]:
        try:
            if not has_one:
                for camera in sites[name].cameras.values():
                    open_recording(camera.source, fps=camera.fps, notify=notify)
                detector()
                has_one = True
                continue
        except UnavailableError as error:
            notify(f"{error} The demo goes on without {name}.")
            missing[name] = str(error)
        del sites[name]
    return missing
