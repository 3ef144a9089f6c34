"""Trying plans on the simulation service, spread over its replicas."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from crowdtwin.crowd.plan import Plan
from crowdtwin.errors import InputError
from crowdtwin.guidance.adviser import Advice, Trial, advise
from crowdtwin.guidance.safety_rules import SafetyRules
from crowdtwin.site.site import Site
from crowdtwin_services.runtime.node import Node
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.outlooks import decode_trial
from crowdtwin_services.wire.plans import encode_plan
from crowdtwin_services.wire.situations import decode_situation

CALLS_AT_ONCE = 8


class SimulationClient:
    """The adviser, with the simulation service as its simulator. Calls raise `grpc.RpcError`."""

    def __init__(self, node: Node) -> None:
        self._simulation = node.peer("Simulation")

    def try_plan(
        self, start: pb.Header, plan: pb.Plan, delay: float, runs: int | None = None
    ) -> pb.Outlook:
        """The outlook that has the header `start`, if a plan begins `delay` seconds later."""
        request = pb.TryRequest(
            site=start.site, run=start.run, t=start.t, plan=plan, runs=runs, delay=delay
        )
        outlook: pb.Outlook = self._simulation.call("TryPlan", request)
        return outlook

    def advise(
        self,
        site: Site,
        outlook: pb.Outlook,
        rules: SafetyRules,
        *,
        policy: bytes,
        proposed: Sequence[Plan],
        refused: Sequence[Plan],
    ) -> Advice | None:
        """Advice for the zone that is worst off. A proposal that may not be advised is refused."""
        from crowdtwin.guidance.maddpg.candidate_plan import (
            guides,  # Loads torch, which deciding does not need.
        )

        seen = [zone for zone in outlook.zones if zone.peaks]
        if not seen:
            raise InputError("No zone has data, so nothing can be advised.")
        worst = max(
            seen, key=lambda zone: (zone.warning, np.mean(zone.peaks) / zone.threshold)
        ).zone
        for plan in proposed:
            if objection := rules.objection(plan, worst):
                raise InputError(objection)

        def try_plans(plans: Sequence[Plan], runs: int) -> list[Trial]:
            def try_one(plan: Plan) -> Trial:
                delay = site.advice.accept_after
                return decode_trial(self.try_plan(outlook.header, encode_plan(plan), delay, runs))

            with ThreadPoolExecutor(CALLS_AT_ONCE) as pool:
                return list(pool.map(try_one, plans))

        situation = decode_situation(site, outlook)
        return advise(
            *(site, situation, worst, rules, try_plans),
            suggested=[guides(situation, rules, policy)],
            proposed=proposed,
            refused=refused,
        )
