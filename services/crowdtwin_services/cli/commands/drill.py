"""`crowdtwin drill`: the closed loop on a stand-in crowd, as fast as the machine goes."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from crowdtwin.drill.policies import policy_names
from crowdtwin.errors import InputError
from crowdtwin.languages.catalogue import ENGLISH
from crowdtwin.languages.messages import say, speaking, stored
from crowdtwin_services.cli.loop.options import Duration
from crowdtwin_services.cli.output import JsonFlag, note, progress, report
from crowdtwin_services.cli.simulation_options import exposure_lines, note_ignored_dates, table
from crowdtwin_services.cli.track_options import AuthorOption

if TYPE_CHECKING:
    from crowdtwin.crowd.runs import Run
    from crowdtwin.crowd.simulation import Simulation
    from crowdtwin.drill.cameras.watcher import DrawnCameras
    from crowdtwin.drill.runner import DrillResult
    from crowdtwin.report.case import Case
    from crowdtwin.site.site import Site


def register(app: typer.Typer) -> None:
    """Add the command."""
    app.command()(drill)


def drill(
    site_file: Annotated[Path, typer.Argument(metavar="SITE", help="A site file with a crowd.")],
    policy: Annotated[str, typer.Option(help=f"One of: {', '.join(policy_names())}.")] = "auto",
    compliance: Annotated[
        float | None,
        typer.Option(
            metavar="P", help="The share of the crowd that obeys. Default: advice.compliance."
        ),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same crowd.")] = 0,
    model: Annotated[
        str | None, typer.Option(help="The stand-in's crowd model. The twin keeps the site's.")
    ] = None,
    weights: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Guide with this file from `crowdtwin train guidance`."),
    ] = None,
    camera: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="Let the loop see only drawn pictures: from a camera of the site, or oblique, "
            "overhead or fisheye. May be repeated.",
        ),
    ] = None,
    duration: Duration = None,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", help="Write the crowd's tracks here.")
    ] = None,
    page: Annotated[
        Path | None,
        typer.Option(
            "--report",
            metavar="FILE.html",
            help="Write a report, beside the same seed without guidance.",
        ),
    ] = None,
    as_json: JsonFlag = False,
    author: AuthorOption = None,
) -> None:
    """Guide a simulated crowd with a policy, and measure transit time, density and exposure.

    Example: crowdtwin drill examples/passage.yaml --policy auto --compliance 0.6
    """
    from crowdtwin.drill.policies import make_policy
    from crowdtwin.drill.runner import drill_site, run_drill, stand_in_crowd
    from crowdtwin.guidance.instructions import instruction
    from crowdtwin.report.criteria import judge, overall, verdict_fields, verdict_rows
    from crowdtwin.site.site import Site
    from crowdtwin.tracks.io.writing import output_format
    from crowdtwin.tracks.levels import fold_tracks

    site = Site.load(site_file)
    if not site.crowd:
        raise InputError("a drill needs people. Add a `crowd`.", file=site_file)
    note_ignored_dates(site_file, site)
    filmed, site = site, drill_site(site)
    if output:
        output_format(output, levels=len(site.levels) + len(site.connectors))
    if page:
        from crowdtwin.report.inputs import digests
        from crowdtwin.report.page import write_case
        from crowdtwin.report.signing import check_report_path
        from crowdtwin_services.cli.report_runs import simulation_settings

        check_report_path(page)
        files = digests(filter(None, [site_file, weights]))
    if weights:
        from crowdtwin.drill.walking_guides import WalkingGuides
        from crowdtwin.guidance.maddpg.policy import Policy

        policy = weights.name
    guide = WalkingGuides(Policy.load(weights)) if weights else make_policy(policy, site)
    crowd = stand_in_crowd(site, seed=seed, compliance=compliance, model=model)
    cameras = _drawn_cameras(filmed, camera, seed) if camera else None
    with progress("Drilling") as show:
        result = run_drill(
            site,
            guide,
            crowd,
            duration=duration,
            keep_tracks=bool(output or page),
            progress=show,
            cameras=cameras,
        )

    run = _as_run(filmed, crowd, result, seed)
    verdicts = judge(filmed, [run])
    obeying = site.advice.compliance if compliance is None else compliance
    setting = stored(
        "Simulated, not measured: policy {policy}, model {model}, {name} parameters, "
        "compliance {obeying:g}, seed {seed}.",
        policy=policy,
        model=crowd.model,
        name=crowd.parameters.name,
        obeying=obeying,
        seed=seed,
    )
    if camera:
        setting += " " + stored(
            "The loop saw drawn pictures of the crowd, from: {camera}.", camera=", ".join(camera)
        )
    figures = {
        stored("Mean transit"): f"{result.mean_transit_seconds:.1f} s",
        stored("Peak density of a zone"): f"{result.peak_density:.1f} /m²",
    }
    if output:
        fold_tracks(result.tracks, site).save(output, floor=filmed.floor)
    notes = [
        stored(
            "{exited} of {people} left in {seconds:.0f} s.",
            exited=result.exited,
            people=result.people,
            seconds=result.seconds,
        ),
    ]
    if result.shut_in:
        notes.append(
            stored("{shut_in} were still inside with no open exit.", shut_in=result.shut_in)
        )
    if result.dense_spot:
        notes.append(
            stored(
                "A spot that no zone shows reached {dense_spot:.1f} people/m².",
                dense_spot=result.dense_spot,
            )
        )
    if result.exited < result.people:
        notes.append(stored("The transit of those who had not left counts only up to then."))
    if page:
        settings = {stored("Policy"): policy, stored("Compliance"): f"{obeying:g}"}
        settings |= simulation_settings(filmed, crowd.parameters.name, duration) | files
        baseline = None
        if policy != "none":
            unguided = stand_in_crowd(site, seed=seed, compliance=compliance, model=model)
            with progress("Drilling without guidance") as show:
                alone = run_drill(
                    site,
                    make_policy("none", site),
                    unguided,
                    duration=duration,
                    keep_tracks=True,
                    progress=show,
                )
            baseline = _case(filmed, _as_run(filmed, unguided, alone, seed), {}, stored("Unguided"))
        write_case(
            page,
            _case(filmed, run, settings, stored("Guided") if baseline else ""),
            source=setting,
            assumptions=[*_orders(site, result, site.language), *notes],
            figures=figures,
            author=author,
            baseline=baseline,
        )
    lines = [setting, *_orders(site, result, ENGLISH), *notes]
    lines += [f"{name}: {value}" for name, value in figures.items()]
    lines += exposure_lines(asdict(result.exposure))
    lines += ["", overall(verdicts), table(verdict_rows(verdicts))] if verdicts else []
    fields = verdict_fields(verdicts) | {
        "people": result.people,
        "exited": result.exited,
        "shut_in": result.shut_in,
        "mean_transit_seconds": result.mean_transit_seconds,
        "peak_density": result.peak_density,
        "simulated_seconds": result.seconds,
        "dense_spot": result.dense_spot,
        "exposure": asdict(result.exposure),
        "executions": len(result.executed),
        "plans": [
            {"t": done.t, "instruction": instruction(done.plan, site)} for done in result.executed
        ],
        "policy": policy,
        "parameters": crowd.parameters.name,
        "cameras": camera or [],
        "first_warning": getattr(guide, "warned_at", None),
    }
    report(fields, "\n".join(lines), as_json=as_json)


def _orders(site: "Site", result: "DrillResult", language: str) -> list[str]:
    """The first of the executed plans, each with its time."""
    from crowdtwin.guidance.instructions import instruction

    with speaking(language):
        orders = [
            say("At {t:.0f} s: {plan}", t=done.t, plan=instruction(done.plan, site))
            for done in result.executed
        ]
        more = say("And {count} more.", count=len(orders) - 10)
    return orders if len(orders) <= 12 else [*orders[:10], more]


def _as_run(site: "Site", crowd: "Simulation", result: "DrillResult", seed: int) -> "Run":
    """A drill as a simulation's result, to be judged and reported alike."""
    from crowdtwin.crowd.runs import Run
    from crowdtwin.drill.runner import drill_site

    peaks = dict(zip(drill_site(site).zones, result.densities.max(axis=0).tolist(), strict=True))
    last = round(float(crowd.departures.t.max(initial=0.0)), 6)
    return Run(
        **vars(crowd.breakdown),
        model=crowd.model,
        parameters=crowd.parameters.name,
        seed=seed,
        people=crowd.entered,
        exited=result.exited,
        waiting=crowd.waiting,
        finished=crowd.finished,
        simulated_seconds=result.seconds,
        wall_seconds=0.0,
        evacuation_seconds=last if crowd.finished else None,
        mean_transit_seconds=result.mean_transit_seconds,
        exit_counts=crowd.exit_counts,
        peak_densities={name: peaks[name] for name in site.zones},
        exposure=result.exposure,
        departures=crowd.departures,
        recorded=result.tracks,
    )


def _case(site: "Site", run: "Run", settings: dict[str, str], name: str) -> "Case":
    """The tracks are in the plane, and are measured in the zones that the drill watched."""
    from crowdtwin.drill.runner import drill_site
    from crowdtwin.report.analysis import analyze
    from crowdtwin.report.case import Case

    analysis = analyze(run.tracks, drill_site(site), simulated=True, start=0.0)
    return Case(analysis, site, [run], settings, name)


def _drawn_cameras(site: "Site", names: list[str], seed: int) -> "DrawnCameras":
    from crowdtwin.drill.cameras.mounting import with_cameras
    from crowdtwin.drill.cameras.watcher import DrawnCameras
    from crowdtwin.vision.detection.detector import load_detector

    site = with_cameras(site, names)
    return DrawnCameras(site, load_detector(notify=note), seed=seed, notify=note)
