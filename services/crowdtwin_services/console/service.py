"""The console: shows every site from the bus, and passes the operator's decisions on."""

from crowdtwin.errors import UnavailableError
from crowdtwin_services.console.routes.cameras import camera_routes
from crowdtwin_services.console.routes.decisions import order_routes
from crowdtwin_services.console.routes.feed import feed_routes
from crowdtwin_services.console.routes.layout import layout_routes
from crowdtwin_services.console.routes.session import session_routes
from crowdtwin_services.console.routes.setup import draft_routes
from crowdtwin_services.console.routes.static_files import StrictHeaders, page_routes
from crowdtwin_services.console.routes.what_if import what_if_routes
from crowdtwin_services.console.shutdown import QuietStop
from crowdtwin_services.console.state.snapshot_stage import RECORDS, STREAMS, SnapshotStage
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

    kinds = (*STREAMS, *RECORDS)
    # Slow, so that no replay or drill ever waits for the console.
    node.consume(ConsumerSpec("console", kinds, lambda s: watches[s.name], shared=False, slow=True))
    node.spawn("console-history", restore)

    node.app.add_middleware(QuietStop)
    node.app.add_middleware(StrictHeaders)
    for routes in (
        page_routes(),
        session_routes(node.access),
        layout_routes(node.sites),
        feed_routes(watches),
        order_routes(node),
        what_if_routes(node),
        camera_routes(node),
        draft_routes(node.sites),
    ):
        node.app.include_router(routes)
