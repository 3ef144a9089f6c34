"""A process's sign of life. Heartbeats also wake the stages that must act when nothing comes."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

from crowdtwin.errors import CrowdtwinError
from crowdtwin_services.runtime.node import Node
from crowdtwin_services.wire import pb

INTERVAL = 2.0
SILENT_SECONDS = 15.0
"""Without a heartbeat. Kafka takes 6 s of them to move a dead replica's sites to another."""


def attach_heartbeats(
    node: Node, services: Sequence[str], file_problems: Mapping[str, str]
) -> None:
    """`file_problems` says, by site, why a changed file is not in force."""

    def beat() -> None:
        while not node.stop.is_set():
            for site in list(node.sites):
                heartbeat = pb.Heartbeat(
                    header=pb.Header(site=site),
                    services=services,
                    failing=sorted(node.failing() - {"process"}),
                    file_problem=file_problems.get(site, ""),
                    paused=site in node.paused,
                )
                # The journal counts the failure, and the health check shows it.
                with suppress(CrowdtwinError):
                    node.journal.publish(heartbeat)
            node.stop.wait(INTERVAL)

    node.spawn("heartbeats", beat)
