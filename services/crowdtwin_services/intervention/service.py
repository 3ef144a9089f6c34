"""Intervention: on a warning it tries plans and offers the best, then follows what is decided."""

from functools import partial

from crowdtwin_services.intervention.counter import Counter
from crowdtwin_services.intervention.desk import Desk
from crowdtwin_services.intervention.outcomes import Outcomes
from crowdtwin_services.intervention.trials import Trials
from crowdtwin_services.intervention.webhook import Webhook, webhook_secret
from crowdtwin_services.runtime.consumer import Reading
from crowdtwin_services.runtime.node import Node
from crowdtwin_services.wire import pb


def attach(node: Node) -> None:
    """Run the intervention service in `node`."""
    trials = Trials(node)
    node.consume(
        Reading(
            "intervention",
            [pb.Tracks, pb.Outlook, pb.Decision, pb.Advice, pb.Execution],
            partial(Desk, node, node.worker("advice"), trials),
        )
    )
    node.consume(
        Reading("outcomes", [pb.Tracks, pb.Execution], partial(Outcomes, node, trials), slow=True)
    )

    counter = Counter(node)
    node.consume(Reading("receipts", [pb.Receipt, pb.Execution], lambda _: counter, shared=False))
    node.rpc.add("Intervention", counter)

    # Each site has a reader of its own, so that one dead receiver holds up no other.
    for site in node.sites.values():
        if site.advice.webhook:
            call = partial(Webhook, node, webhook_secret(site))
            reading = Reading(f"webhook-{site.name}", [pb.Execution], call, slow=True)
            node.consume(reading, sites=[site])
