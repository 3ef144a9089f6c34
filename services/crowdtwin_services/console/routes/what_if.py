"""What-if: the future under a plan beside the future of doing nothing."""

from concurrent.futures import ThreadPoolExecutor

from fastapi import APIRouter

from crowdtwin.guidance.effect import Effect
from crowdtwin.guidance.exposure_change import exposure_changes
from crowdtwin_services.console.encoding import Json
from crowdtwin_services.console.grpc_calls import (
    Body,
    Places,
    RemoteService,
    Token,
    parsed,
    site_named,
)
from crowdtwin_services.console.state.feed_parts import outlook
from crowdtwin_services.console.state.regions import Regions
from crowdtwin_services.runtime.node import Node
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.exposures import decode_exposures
from crowdtwin_services.wire.outlooks import decode_trial

AT_ONCE = 2
"""What-ifs share the simulator's cores with the live outlooks."""


def what_if_routes(node: Node) -> APIRouter:
    """Takes a `TryRequest` as JSON."""
    routes, simulation, places = APIRouter(), RemoteService(node, "Simulation"), Places(AT_ONCE)

    @routes.post("/api/what-if")
    def what_if(body: Body, token: Token) -> Json:
        asked = parsed(body, pb.TryRequest())
        regions = Regions(site_named(node, asked.site))
        with places.one(), ThreadPoolExecutor(1) as beside:
            if not asked.HasField("t"):
                newest = simulation.call("GetOutlook", pb.SiteRequest(site=asked.site), token)
                asked.run, asked.t = newest.header.run, newest.header.t
            nothing = pb.TryRequest()
            nothing.CopyFrom(asked)
            nothing.ClearField("plan")
            first = beside.submit(simulation.call, "TryPlan", nothing, token)
            planned, without = simulation.call("TryPlan", asked, token), first.result()
        # With other arrivals, the two futures' times are those of different crowds.
        same_people = not any(action.HasField("change_inflow") for action in asked.plan.actions)
        return {
            "open_exits": list(without.open_exits),
            "without": outlook(without, regions),
            "planned": outlook(planned, regions),
            "saving": _saving(without, planned) if same_people else None,
            "exposure": _exposure(without, planned),
        }

    return routes


def _exposure(without: pb.Outlook, planned: pb.Outlook) -> list[Json]:
    """The change on the whole floor at each level that is reached, as the adviser judges it."""
    changes = exposure_changes(*(decode_exposures(each.exposures) for each in (without, planned)))
    return [
        {"level": level, "without": one.without, "planned": one.planned, "sign": one.sign()}
        for level, one in zip((6, 4), changes, strict=True)
        if not one.is_negligible
    ]


def _saving(without: pb.Outlook, planned: pb.Outlook) -> Json | None:
    """The share of people's time saved, with its 95 % interval over paired runs."""
    nothing, trial = decode_trial(without), decode_trial(planned)
    if len(trial.person_seconds) < 2 or not trial.peaks:
        return None
    effect = Effect.between(nothing, trial)
    return {"mean": effect.saving, "low": effect.saving_low, "high": effect.saving_high}
