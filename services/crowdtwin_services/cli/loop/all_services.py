"""All four services and the console in one process, as `run` and `demo` start them."""

import threading
from collections.abc import Mapping
from typing import Any

from crowdtwin_services.alarms import service as alarms
from crowdtwin_services.cli.loop.build_node import LoadedSites, attach_upkeep
from crowdtwin_services.cli.loop.lifecycle import Process, StoppedError
from crowdtwin_services.cli.loop.message_counts import COUNTS, KINDS, MessageCounts, summary_table
from crowdtwin_services.cli.output import note, report
from crowdtwin_services.console import service as console
from crowdtwin_services.fusion import service as fusion
from crowdtwin_services.intervention import service as intervention
from crowdtwin_services.perception import service as perception
from crowdtwin_services.runtime.bus.consumer import ConsumerSpec
from crowdtwin_services.runtime.node import Node
from crowdtwin_services.simulation import service as simulation

SERVICES = ("perception", "fusion", "simulation", "intervention", "alarms", "console")


class WholeLoop:
    """Attaches everything to a node. Raises at once for a source that cannot be opened."""

    def __init__(
        self, node: Node, playing: perception.Playing, loaded: LoadedSites | None = None
    ) -> None:
        self.node = node
        self.tallies = {name: MessageCounts(site, note) for name, site in node.sites.items()}
        self._notifier = alarms.attach(node)
        self.players = perception.attach(node, playing)
        for service in (fusion, simulation, intervention, console):
            service.attach(node)
        attach_upkeep(node, SERVICES, loaded)
        node.consume(
            ConsumerSpec(
                "tally", KINDS, lambda site: self.tallies[site.name], shared=False, sheds=False
            )
        )

    def wait_until_done(self) -> None:
        """Block until every run has ended and its last outcome and training are through."""
        stop = self.node.stop
        for player in self.players.values():
            while not (player.ended.wait(0.2) or stop.is_set()):
                pass
        for site in self.node.sites:
            self.node.journal.backlog.wait(site, jobs=True, slow=True)
        self._notifier.flush()
        if self.node.failure:
            raise self.node.failure

    def close(self) -> None:
        """Stop. The runs are closed, so the next start plays them from the beginning."""
        self.node.stop.set()
        # With the broker down, publishing would block for longer than Ctrl-C may take.
        closing = threading.Thread(target=self._end_runs, daemon=True)
        closing.start()
        closing.join(0.5)
        self.node.close()

    def _end_runs(self) -> None:
        for player in self.players.values():
            player.play.publisher.end()

    def play(
        self, process: Process, *, as_json: bool, stay: bool, extra: Mapping[str, Any]
    ) -> None:
        """Run to the end or to Ctrl-C, and print the summary. With `stay`, serve on after it."""
        self.node.start()
        note(f"Console: {self.node.url}  (gRPC: {self.node.grpc_address})")
        try:
            try:
                process.wait(self.wait_until_done)
            except StoppedError:
                stay = False
            sites = {name: tally.counts for name, tally in self.tallies.items()}
            totals = {key: sum(own[key] for own in sites.values()) for key in COUNTS}
            table = summary_table(list(self.tallies.values()))
            report({**totals, "sites": sites, **extra}, table, as_json=as_json)
            if stay:
                note(f"The console stays up at {self.node.url}. Ctrl-C stops it.")
                process.wait(self.node.stop.wait)
        finally:
            self.close()
