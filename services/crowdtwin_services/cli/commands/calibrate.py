"""`crowdtwin calibrate`: how well a camera's points tie its picture to the floor."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from crowdtwin.errors import InputError
from crowdtwin_services.cli.output import JsonFlag, note, report

if TYPE_CHECKING:
    from crowdtwin.site.cameras import Camera
    from crowdtwin.site.site import Site

PICTURE_SUFFIXES = (".png", ".jpg", ".jpeg")


def register(app: typer.Typer) -> None:
    app.command()(calibrate)


def calibrate(
    site_file: Annotated[Path, typer.Argument(metavar="SITE", help="The site file.")],
    camera: Annotated[
        str | None, typer.Option(metavar="NAME", help="The camera, if the site has several.")
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="OUT.png", help="Draw a 1 m grid over a frame."),
    ] = None,
    frame: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="An image or video to draw on. Default: the camera."),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Fit a camera's points, give their error in metres, and name one that disagrees.

    Example: crowdtwin calibrate station.yaml --camera hall -o grid.png
    """
    from crowdtwin.site.site import Site
    from crowdtwin.vision.choice import choose_camera

    site = Site.load(site_file)
    name = choose_camera(site, camera)
    chosen = site.cameras[name]
    fit = chosen.fit()
    if output:
        _draw(site, chosen, frame, output)
    points = [
        {"pixel": point.pixel, "floor": point.floor, "error_metres": round(float(error), 3)}
        for point, error in zip(chosen.points, fit.errors, strict=True)
    ]
    result = {
        "camera": name,
        "error_metres": round(fit.error, 3),
        "points": points,
        "outlier": None if fit.outlier is None else fit.outlier + 1,
        "doubt": fit.doubt,
        "grid": output and str(output),
    }
    lines = [f"{'point':>5}  {'pixel':>14}  {'floor':>16}  error"]
    for number, (point, error) in enumerate(zip(chosen.points, fit.errors, strict=True), 1):
        pixel, floor = "{:g}, {:g}".format(*point.pixel), "{:.2f}, {:.2f}".format(*point.floor)
        lines.append(f"{number:>5}  {pixel:>14}  {floor:>16}  {error:.2f} m")
    if len(points) == 4:
        lines.append(f"{name}: any four points fit exactly. Add two more to learn the error.")
    else:
        lines.append(f"{name}: the error is {fit.error:.2f} m (root mean square).")
    if fit.doubt:
        lines.append(f"{name}: {fit.doubt}")
    lines.append(
        f"Drew a 1 m grid in {output}." if output else "Add -o grid.png to see a 1 m grid."
    )
    report(result, "\n".join(lines), as_json=as_json)


def _draw(site: "Site", camera: "Camera", frame: Path | None, output: Path) -> None:
    import cv2

    from crowdtwin.atomic import atomic_path
    from crowdtwin.site.sources import Source
    from crowdtwin.vision.checking import sample_frames
    from crowdtwin.vision.drawing import with_grid
    from crowdtwin.vision.recording import read_image

    if output.suffix.lower() not in PICTURE_SUFFIXES:
        raise InputError("end a picture's name in .png or .jpg.", file=output)
    if frame and frame.resolve() == output.resolve():
        raise InputError("this would overwrite the frame. Name another file.", file=output)
    image = None
    if frame and frame.suffix.lower() in PICTURE_SUFFIXES:
        image = read_image(frame)
    if image is None:
        shown = camera.model_copy(update={"source": Source(str(frame))}) if frame else camera
        image, _ = sample_frames(shown, note)
    with atomic_path(output) as scratch:
        scratch.write_bytes(
            cv2.imencode(output.suffix, with_grid(image, camera, site.floor))[1].tobytes()
        )
