"""`crowdtwin check`: try a site file and its cameras."""

import logging
import time
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from crowdtwin.errors import CrowdtwinError, InputError
from crowdtwin_services.cli.loop import options
from crowdtwin_services.cli.output import JsonFlag, note, refuse_overwriting, report

if TYPE_CHECKING:
    from crowdtwin.site.plans.left_out import LeftOut
    from crowdtwin.site.site import Site
    from crowdtwin.site.sketch import Sketch
    from crowdtwin.vision.camera_check import CameraCheck

CAMERA_FAILED = 1


def register(app: typer.Typer) -> None:
    app.command()(check)


def check(
    site_file: Annotated[Path, typer.Argument(metavar="SITE", help="The site file.")],
    as_json: JsonFlag = False,
    data: options.Data = options.DATA_FOLDER,
    kafka: options.Kafka = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "-o",
            "--output",
            metavar="PICTURE",
            help="Draw each floor as it was understood, over what was left out of its plan, "
            "even if the file is refused. PNG, SVG or PDF.",
        ),
    ] = None,
) -> None:
    """Read a site file, try each of its cameras, and say what is wrong.

    Exits 0 when all is well, 1 when a camera has a problem, and 2 when the file is wrong.
    If the site has run live on this log, a camera that has moved since is found too.

    Example: crowdtwin check station.yaml -o plan.png
    """
    from crowdtwin.site.sketch import sketch_of
    from crowdtwin.vision.camera_check import blind_zones, check_cameras

    site = _load(site_file, output, as_json=as_json)
    idle = _timetable_warnings(site)
    checks = check_cameras(site, note, _stored_scenes(site, data, kafka))
    warnings = list(site.provenance.warnings)
    warnings += [
        f"only {share:.0%} of zone {name} is in view; the rest is no data."
        for name, share in blind_zones(site, checks).items()
    ]
    warnings += [*_slit_warnings(site), *_gate_warnings(site), *_advice_warnings(site), *idle]
    ok = not any(camera.problems for camera in checks.values())
    lines = [
        f"{site_file}: the file is valid. Floor: {site.floor_area:,.0f} m², "
        f"exits: {len(site.exits)}, zones: {len(site.zones)}, cameras: {len(site.cameras)}."
    ]
    sketch = sketch_of(site)
    lines += _level_lines(sketch)
    for name, camera in checks.items():
        lines += _lines(name, camera)
    lines += [f"warning: {warning}" for warning in warnings]
    cameras = {name: _fields(camera) for name, camera in checks.items()}
    result = {"site": site.name, "ok": ok, "cameras": cameras, "warnings": warnings}
    result["floor_square_metres"] = round(site.floor_area, 1)
    result["levels"] = _levels(sketch)
    result |= {key: list(getattr(site, key)) for key in ("connectors", "gates", "doors")}
    result["left_out"] = _left_out(site.provenance.left_out)
    report(result, "\n".join(lines), as_json=as_json)
    if not ok:
        raise typer.Exit(CAMERA_FAILED)


def _load(site_file: Path, picture: Path | None, *, as_json: bool) -> "Site":
    from crowdtwin.site import floor
    from crowdtwin.site.site import Site

    if picture is not None:
        from crowdtwin.report.plan_picture import check_picture_name

        refuse_overwriting([site_file], [picture])
        check_picture_name(picture)
    # The plan's warnings are part of this command's result, and would show twice.
    level = floor.log.level
    floor.log.setLevel(logging.ERROR)
    try:
        site = Site.load(site_file)
    except InputError as error:
        _explain_refusal(site_file, error, picture, as_json=as_json)
        raise
    finally:
        floor.log.setLevel(level)
    if picture is not None:
        from crowdtwin.site.sketch import sketch_site

        _draw(sketch_site(site_file), picture, site.name, None)
    return site


def _explain_refusal(
    site_file: Path, error: InputError, picture: Path | None, *, as_json: bool
) -> None:
    """What was left out of the plan is often why a site is refused."""
    from crowdtwin.site.plans.left_out import tally
    from crowdtwin.site.sketch import sketch_site

    sketch = sketch_site(site_file)
    warnings = [
        f"{sheet.plan_file.name if sheet.plan_file else level or 'floor'}: {warning}"
        for level, sheet in sketch.sheets.items()
        for warning in sheet.reading.warnings
    ]
    elements = [element for sheet in sketch.sheets.values() for element in sheet.reading.elements]
    if as_json and (elements or sketch.levels):
        result = {"ok": False, "error": str(error), "warnings": warnings, "levels": _levels(sketch)}
        report(result | {"left_out": _left_out(tally(elements))}, "", as_json=True)
    for line in _level_lines(sketch):
        note(line)
    for warning in warnings:
        note(f"warning: {warning}")
    if picture is not None:
        try:
            problem = InputError(error.problem, place=error.place)
            _draw(sketch, picture, site_file.stem, str(problem))
        except InputError as failure:
            note(str(failure))


def _draw(sketch: "Sketch", picture: Path, title: str, problem: str | None) -> None:
    from crowdtwin.report.plan_picture import save_plan_picture

    plans = [sheet.plan_file for sheet in sketch.sheets.values() if sheet.plan_file]
    refuse_overwriting(plans, [picture])
    save_plan_picture(sketch, picture, title=title, problem=problem)
    note(f"Drew {'the levels' if sketch.levels else 'the floor'} in {picture}.")


def _levels(sketch: "Sketch") -> dict[str, dict[str, Any]]:
    return {
        name: {
            "elevation": sheet.elevation,
            "floor_square_metres": (floor := sheet.reading.floor) and round(floor.area, 1),
            "ways": {way: mark.kind for way, mark in sheet.marks.items()},
            "exits": list(sheet.shapes.get("exits", ())),
        }
        for name, sheet in sketch.levels.items()
    }


def _level_lines(sketch: "Sketch") -> list[str]:
    """Each level with what leads off it or through it. A plain floor needs only its ways."""
    lines = []
    for level, sheet in sketch.sheets.items():
        names: dict[str, list[str]] = {}
        for name, mark in sheet.marks.items():
            names.setdefault(mark.kind, []).append(name + " (one-way)" * (not mark.arrows.is_empty))
        if level in sketch.levels:
            floor, names["exit"] = sheet.reading.floor, list(sheet.shapes.get("exits", ()))
            height = "" if sheet.elevation is None else f", at {sheet.elevation:g} m"
            lines.append(f"{level}{height}: " + (f"{floor.area:,.0f} m²" if floor else "no floor"))
        elif level and names:
            lines.append(f"{level}:")
        lines += [f"  {kind}: {', '.join(these)}" for kind, these in names.items() if these]
    return lines


def _left_out(rows: Sequence["LeftOut"]) -> list[dict[str, Any]]:
    return [
        {"type": r.kind, "layer": r.layer, "count": r.count, "reason": r.omission.name.lower()}
        for r in rows
    ]


def _slit_warnings(site: "Site") -> list[str]:
    from crowdtwin.crowd.geometry.slits import BODY_WIDTH, slits

    warnings = []
    for level in site.levels or [""]:
        if len(spans := slits(site.floor_of(level))):
            widest = max(spans, key=lambda span: span.length)
            warnings.append(
                f"nobody is simulated through gaps under {BODY_WIDTH:g} m, such as the one of "
                f"{widest.length:.2f} m at [{widest.centroid.x:.1f}, {widest.centroid.y:.1f}]"
                + (f" on {level}." if level else ".")
            )
    return warnings


def _gate_warnings(site: "Site") -> list[str]:
    from crowdtwin.site.way_marks import ways_round_gates

    return [
        f"people can walk round the gate line {name}, so it holds nobody back. Draw it from wall "
        "to wall, or close the other way with a wall or a door."
        for name in (ways_round_gates(site.unfolding) if site.unfolding else ())
    ]


def _advice_warnings(site: "Site") -> list[str]:
    is_live = any(not camera.source.is_recording for camera in site.cameras.values())
    silent = [name for name, part in site.exits.items() if "leads_to" not in part.model_fields_set]
    if not (is_live and silent and len(site.exits) > 1):
        return []
    return [
        f"say where these exits lead: {', '.join(silent)}. Advice takes exits with the same "
        "`leads_to` for substitutes, and one without it for a way outside. Write "
        "`leads_to: outside` where that is so."
    ]


def _timetable_warnings(site: "Site") -> list[str]:
    """Reading the timetables' files may refuse the site."""
    if not site.timetables:
        return []
    from crowdtwin.twin.demand.calls import Schedule
    from crowdtwin.twin.demand.checks import idle_timetables

    return [
        f"timetable {name} has no call in the next 7 days. Check its dates, or fetch a newer feed."
        for name in idle_timetables(site, Schedule(site), time.time())
    ]


def _stored_scenes(site: "Site", data: Path, kafka: str | None) -> dict[str, bytes]:
    cameras = site.cameras.values()
    is_watched = any(c.has_pictures and not c.source.is_recording for c in cameras)
    if not (is_watched and (kafka or data.is_dir())):
        return {}
    from crowdtwin_services.cli.loop.build_node import open_bus
    from crowdtwin_services.perception.scenes import stored_scenes
    from crowdtwin_services.runtime.bus.journal import Journal

    try:
        with closing(open_bus(data, kafka, guest=True)) as bus:
            return stored_scenes(Journal(bus), site.name, run=0)
    except CrowdtwinError as error:
        note(f"The cameras are not compared with their stored scenes. {error}")
        return {}


def _fields(camera: "CameraCheck") -> dict[str, Any]:
    return {
        "ok": not camera.problems,
        "source": camera.source,
        "size": camera.size,
        "fps": camera.fps and round(camera.fps, 2),
        "error_metres": camera.error and round(camera.error, 3),
        "coverage_square_metres": round(camera.coverage.area, 1),
        "uncertainty_metres": camera.uncertainty and round(camera.uncertainty, 3),
        "fault": camera.fault and camera.fault.value,
        "problems": camera.problems,
        "warnings": camera.warnings,
    }


def _lines(name: str, camera: "CameraCheck") -> list[str]:
    facts = [
        "FAILED" if camera.problems else "ok",
        camera.size and "{} × {}".format(*camera.size),
        camera.fps and f"{camera.fps:.1f} frames/s",
        camera.error and f"points within {camera.error:.2f} m",
        camera.coverage.area and f"covers {camera.coverage.area:,.0f} m²",
        camera.uncertainty and f"placed within {camera.uncertainty:.2f} m",
    ]
    return [
        f"{name}: {', '.join(str(fact) for fact in facts if fact)}",
        *(f"  problem: {problem}" for problem in camera.problems),
        *(f"  warning: {warning}" for warning in camera.warnings),
    ]
