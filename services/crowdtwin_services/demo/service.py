"""The demo's routes, and the thread that plays it again."""

import threading
from dataclasses import asdict
from typing import Annotated

from fastapi import APIRouter, HTTPException, Query, Request

from crowdtwin.drill.other_course import course_figures
from crowdtwin.languages.messages import say
from crowdtwin.twin.active_plans import open_exits
from crowdtwin.twin.site_monitor import StepReading
from crowdtwin.twin.zone_readings import ZoneMeter
from crowdtwin_services.console.encoding import Json
from crowdtwin_services.console.state.feed_parts import people
from crowdtwin_services.console.state.snapshot import Snapshot
from crowdtwin_services.demo.director import Courses, Director
from crowdtwin_services.perception.player import SitePlayer
from crowdtwin_services.record.events import instruction_of
from crowdtwin_services.runtime.bus.consumer import ConsumerSpec
from crowdtwin_services.runtime.node import Node
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.tracks import encode_site_view


def attach(node: Node, director: Director, player: SitePlayer) -> None:
    """For a node whose drill has the director's cue."""
    routes, site, again = (
        APIRouter(prefix="/api/demo"),
        node.sites[director.site],
        threading.Event(),
    )
    meter, blank = ZoneMeter(site), Snapshot(site)

    def direct() -> None:
        while not node.stop.wait(0.1):
            if again.is_set():
                again.clear()
                director.begin()
                player.play_again()
            elif player.ended.is_set() and director.phase != "done":
                director.conclude()

    def courses() -> Courses:
        if director.courses is None:
            raise HTTPException(404, say("Nothing was decided, so there is nothing to compare."))
        return director.courses

    @routes.get("")
    def state() -> Json:
        director.visited.set()
        phase = "preparing" if again.is_set() else director.phase
        is_blank = phase == "preparing" and not node.journal.last(pb.Outlook, site.name)
        return {"site": site.name, "phase": "starting" if is_blank else phase}

    @routes.post("/again")
    async def play_again(request: Request) -> Json:
        if not request.state.caller.operator:
            raise HTTPException(403, say("You are signed in as a viewer. An operator decides."))
        if director.phase == "done":
            again.set()
        return {}

    @routes.get("/courses")
    def comparison() -> Json:
        found = courses()
        both = found.happened, found.otherwise
        densities = [[meter.densities(view.xy) for view in views] for views in both]
        zone = max(
            site.zones,
            key=lambda name: max(
                step[name] / site.zones[name].threshold for side in densities for step in side
            ),
        )
        return {
            "accepted": found.decision.accepted,
            "instruction": instruction_of(found.decision, site),
            "t": [view.t for view in found.happened],
            "zone": zone,
            "sides": [
                asdict(course_figures(site, views))
                | {"densities": [round(step[zone], 2) for step in side]}
                for views, side in zip(both, densities, strict=True)
            ],
        }

    @routes.get("/step")
    def step(index: Annotated[int, Query(ge=0)]) -> Json:
        found, sides = courses(), []
        for views, executed in zip((found.happened, found.otherwise), found.executed, strict=True):
            view = views[min(index, len(views) - 1)]
            message = encode_site_view(
                pb.Header(site=site.name), view, StepReading({}, 0, None), simulated=True
            )
            exits = sorted(open_exits(site, executed, view.t))
            sides.append({"people": people(blank.after(message, 0.0)), "open_exits": exits})
        return {"sides": sides}

    node.consume(
        ConsumerSpec("demo", [pb.Advice, pb.Execution], lambda _: director, shared=False),
        sites=[site],
    )
    node.spawn("demo", direct)
    node.app.state.is_demo = True
    node.app.include_router(routes)
