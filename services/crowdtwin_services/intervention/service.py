"""Intervention: on a warning it tries plans and offers the best, then follows what is decided."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from importlib import import_module

from crowdtwin.site.site import Site
from crowdtwin_services.intervention.advice_stage import AdviceStage
from crowdtwin_services.intervention.outcome_stage import OutcomeStage
from crowdtwin_services.intervention.servicer import InterventionServicer
from crowdtwin_services.intervention.simulation_client import SimulationClient
from crowdtwin_services.intervention.webhook import Webhook, webhook_secret
from crowdtwin_services.runtime.bus.consumer import ConsumerSpec
from crowdtwin_services.runtime.model_registry.retraining import attach_retraining
from crowdtwin_services.runtime.model_registry.versions import POLICY
from crowdtwin_services.runtime.net.inboxes import Inboxes
from crowdtwin_services.runtime.net.signed_post import SignedPost
from crowdtwin_services.runtime.node import Node
from crowdtwin_services.wire import pb

TRAINER = "crowdtwin.learning.finetune_policy"


def attach(node: Node) -> None:
    """Run the intervention service in `node`."""
    simulation = SimulationClient(node)
    node.consume(
        ConsumerSpec(
            "intervention",
            [
                pb.Tracks,
                pb.Outlook,
                pb.Decision,
                pb.Advice,
                pb.Execution,
                pb.ModelEvent,
                pb.Heartbeat,
            ],
            partial(AdviceStage, node, node.worker("advice"), simulation),
        )
    )
    node.consume(
        ConsumerSpec(
            "outcomes",
            [pb.Tracks, pb.Execution],
            partial(OutcomeStage, node, simulation),
            slow=True,
        )
    )

    attach_retraining(node, POLICY, TRAINER)
    node.warm_up("loading the policy", _warm_up)

    inboxes = Inboxes(node)
    node.consume(
        ConsumerSpec("receipts", [pb.Receipt, pb.Execution], lambda _: inboxes, shared=False)
    )
    node.rpc.add("Intervention", InterventionServicer(node, inboxes))

    attach_webhooks(node)


def attach_webhooks(node: Node) -> None:
    """Each site has a reader of its own, so that one dead receiver holds up no other's commits."""
    webhooks: dict[str, Webhook] = {}

    def use(site: Site, post: SignedPost | None) -> None:
        if webhook := webhooks.get(site.name):
            webhook.post = post
        elif post:
            new = webhooks[site.name] = Webhook(site, post, node.metrics, node.stop)
            name = f"webhook-{site.name}"
            spec = ConsumerSpec(
                name, [pb.Execution], lambda _: new, slow=True, vital=False, is_busy=new.is_busy
            )
            node.consume(spec, sites=[site])

    def prepare(site: Site) -> Callable[[], None]:
        address = site.advice.webhook
        return partial(use, site, SignedPost(address, webhook_secret(site)) if address else None)

    for site in node.sites.values():
        prepare(site)()
    node.on_change(prepare)


def _warm_up() -> None:
    """Load torch before the first warning has to wait for it. The first trial tells a failure."""
    with suppress(Exception):
        import_module("crowdtwin.guidance.maddpg.candidate_plan")
