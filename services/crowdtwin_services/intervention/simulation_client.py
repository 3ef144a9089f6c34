"""Trying plans on the simulation service, spread over its replicas."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

from crowdtwin.crowd.plan import Plan
from crowdtwin.guidance.effect import Trial
from crowdtwin_services.runtime.node import Node
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.outlooks import decode_trial
from crowdtwin_services.wire.plans import encode_plan

CALLS_AT_ONCE = 8

TRIAL_SECONDS = 300.0
"""A stadium on two cores takes a minute. A frozen replica is found out sooner, by pings."""


class SimulationClient:
    """Calls to the simulation service. They raise `grpc.RpcError`."""

    def __init__(self, node: Node) -> None:
        self._simulation = node.peer("Simulation")

    def try_plan(
        self,
        start: pb.Header,
        plan: pb.Plan,
        delay: float,
        runs: int | None = None,
        horizon: float | None = None,
    ) -> pb.Outlook:
        """The outlook that has the header `start`, if a plan begins `delay` seconds later."""
        request = pb.TryRequest(
            site=start.site,
            run=start.run,
            t=start.t,
            plan=plan,
            runs=runs,
            delay=delay,
            horizon=horizon,
        )
        outlook: pb.Outlook = self._simulation.call("TryPlan", request, timeout=TRIAL_SECONDS)
        return outlook

    def try_plans(
        self,
        start: pb.Header,
        delay: float,
        plans: Sequence[Plan],
        runs: int,
        *,
        horizon: float | None = None,
    ) -> list[Trial]:
        """The trial of each plan from that outlook, several at once."""

        def try_one(plan: Plan) -> Trial:
            return decode_trial(self.try_plan(start, encode_plan(plan), delay, runs, horizon))

        with ThreadPoolExecutor(CALLS_AT_ONCE) as pool:
            return list(pool.map(try_one, plans))
