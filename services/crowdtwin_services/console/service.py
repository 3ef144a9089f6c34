"""The console: shows every site from the bus, and passes the operator's decisions on."""

from functools import partial

from crowdtwin.errors import UnavailableError
from crowdtwin_services.console.routes.calibration import calibration_routes
from crowdtwin_services.console.routes.cameras import camera_routes
from crowdtwin_services.console.routes.decisions import order_routes
from crowdtwin_services.console.routes.displays import display_routes
from crowdtwin_services.console.routes.feed import feed_routes
from crowdtwin_services.console.routes.language import speak_browsers_language
from crowdtwin_services.console.routes.layout import layout_routes
from crowdtwin_services.console.routes.record import record_routes
from crowdtwin_services.console.routes.session import session_routes
from crowdtwin_services.console.routes.setup import draft_routes
from crowdtwin_services.console.routes.static_files import StrictHeaders, page_routes
from crowdtwin_services.console.routes.what_if import what_if_routes
from crowdtwin_services.console.shutdown import QuietStop
from crowdtwin_services.console.state.snapshot_stage import EVENTS, RECORDS, STREAMS, SnapshotStage
from crowdtwin_services.runtime.bus.consumer import RETRY_SECONDS, ConsumerSpec
from crowdtwin_services.runtime.node import Node


def attach(node: Node) -> None:
    """Serve the console on a node's HTTP port."""
    watches = {name: SnapshotStage(site, node.journal) for name, site in node.sites.items()}

    def restore() -> None:
        # A site that sends nothing has a history too, so this cannot wait for a first message.
        while not node.stop.is_set():
            try:
                for watch in watches.values():
                    watch.restore()
                return
            except UnavailableError:
                node.stop.wait(RETRY_SECONDS)

    kinds = (*STREAMS, *RECORDS, *EVENTS)
    # Slow, so that no replay or drill ever waits for the console.
    node.consume(ConsumerSpec("console", kinds, lambda s: watches[s.name], shared=False, slow=True))
    node.spawn("console-history", restore)

    speak_browsers_language(node.app)
    node.app.add_middleware(QuietStop)
    node.app.add_middleware(StrictHeaders)
    for routes in (
        page_routes({"/": "index.html", "/sign": "sign.html", "/steward": "steward.html"}),
        session_routes(node.access),
        layout_routes(node),
        feed_routes(watches),
        order_routes(node),
        what_if_routes(node),
        camera_routes(node),
        record_routes(node),
        display_routes(watches),
        draft_routes(node.sites),
        calibration_routes(),
    ):
        node.app.include_router(routes)
    # After the layouts, which pages fetch once they hear of this.
    node.on_change(lambda site: partial(watches[site.name].change_site, site))
