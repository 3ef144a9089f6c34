"""`crowdtwin train guidance`: train the guides' policy in simulations of a user's own sites."""

from dataclasses import replace
from pathlib import Path
from statistics import fmean
from typing import Annotated

import typer

from crowdtwin.errors import InputError
from crowdtwin_services.cli.output import JsonFlag, note, progress, report

JUDGED_EPISODES = 4


def register(app: typer.Typer) -> None:
    app.command()(guidance)


def guidance(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="SITE...", help="Site files with a crowd and two or more exits."),
    ],
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="FILE", help="Where to write the policy.")
    ] = Path("policy.safetensors"),
    weights: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Start from this policy, not the shipped one."),
    ] = None,
    from_scratch: Annotated[
        bool, typer.Option("--from-scratch", help="Start from random weights.")
    ] = False,
    no_forecasts: Annotated[
        bool, typer.Option("--no-forecasts", help="Train plain MADDPG, which sees no forecasts.")
    ] = False,
    episodes: Annotated[
        int | None,
        typer.Option(min=1, max=100_000, metavar="N", help="Episodes of 60 s. Default: 150."),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, max=2**32, metavar="N", help="Random seed.")] = 0,
    as_json: JsonFlag = False,
) -> None:
    """Train guides by PI-MADDPG to spread a simulated crowd over the exits.

    After an interruption, the same command resumes. The result is compared with the starting
    policy on crowds that it was not trained on. Try it with `crowdtwin drill --weights`.

    Example: crowdtwin train guidance examples/passage.yaml -o passage.safetensors
    """
    from crowdtwin.drill.runner import drill_site
    from crowdtwin.site.fingerprint import hashed_values
    from crowdtwin.site.site import Site

    if from_scratch and weights:
        raise InputError(
            "this cannot be combined with --weights. Drop one.", place="--from-scratch"
        )
    sites = [drill_site(Site.load(f)) for f in files]
    if output.is_dir() or (output.exists() and any(map(output.samefile, files))):
        raise InputError("this is a folder or one of the sites. Choose another -o.", file=output)

    import torch

    from crowdtwin.guidance.maddpg.policy import SHIPPED_WITHOUT_FORECASTS, Policy
    from crowdtwin.guidance.maddpg.training import Training, play
    from crowdtwin.guidance.maddpg.training_episodes import CONFIG, check_site, training_env

    for file, site in zip(files, sites, strict=True):
        check_site(site, file)
    # Networks this small are slower on several threads.
    torch.set_num_threads(1)
    if from_scratch:
        start = Policy.untrained(uses_forecasts=not no_forecasts, seed=seed)
    else:
        start = Policy.load(weights or (SHIPPED_WITHOUT_FORECASTS if no_forecasts else None))
    if no_forecasts and start.uses_forecasts:
        raise InputError("this policy uses forecasts. Drop --no-forecasts.", file=weights)
    env = training_env(sites, start.forecaster())
    config = replace(CONFIG, episodes=episodes or CONFIG.episodes)
    training = Training(env, config, start.networks, seed)
    checkpoint = output.with_name(f"{output.name}.checkpoint")
    if resumed := checkpoint.exists():
        note(f"Resuming from {checkpoint}.")
    subject = f"{start.uses_forecasts} {[hashed_values(site) for site in sites]}"
    with progress("Training") as show:
        training.run(checkpoint=checkpoint, subject=subject, progress=show)
    trained = replace(start, networks=training.networks)
    trained.save(output)
    checkpoint.unlink()

    judged = range(min(JUDGED_EPISODES, config.episodes))
    before, after = (
        fmean(play(env, policy.act, number)["people"] for number in judged)
        for policy in (start, trained)
    )
    text = (
        f"Wrote {output}.\nPeople inside or waiting, on average over {len(judged)} new episodes:\n"
        f"  starting policy  {before:.1f}\n  new policy       {after:.1f}"
    )
    text += "" if after < before else "\nIt is no better: train longer, or keep the starting one."
    result = {"weights": str(output), "episodes": config.episodes, "resumed": resumed}
    result |= {"people_before": before, "people_after": after, "curve": training.curve}
    report(result, text, as_json=as_json)
