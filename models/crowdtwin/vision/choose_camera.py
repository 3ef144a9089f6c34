"""Which of a site's cameras a command is about."""

from crowdtwin.errors import InputError
from crowdtwin.site.site import Site
from crowdtwin.site.sources import Source


def choose_camera(site: Site, name: str | None, recording: Source | None = None) -> str:
    """`name`, the only camera with points, or the one whose source is `recording`.

    Raises `InputError` otherwise.
    """
    names = [known for known, camera in site.cameras.items() if camera.points]
    if not names:
        raise InputError(
            "this site has no camera with points. Add one, with four or more "
            "{pixel: [column, row], floor: [x, y]}.",
            file=site.name,
            place="cameras",
        )
    if name in names or (name is None and len(names) == 1):
        return name or names[0]
    if name is None and recording:
        owners = [known for known in names if site.cameras[known].source.is_same_file(recording)]
        if len(owners) == 1:
            return owners[0]
    problem = "this site has several cameras" if name is None else f"there is no camera {name!r}"
    raise InputError(
        f"{problem}. Pass --camera with one of {', '.join(names)}.", file=site.name, place="cameras"
    )
