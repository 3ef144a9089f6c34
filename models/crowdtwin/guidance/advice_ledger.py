"""A site's offers and executions, folded from their records."""

from collections import OrderedDict
from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum

from crowdtwin.crowd.plan import Plan
from crowdtwin.guidance.adviser import Advice
from crowdtwin.twin.active_plans import Executed

KEPT = 500
"""Offers, and executions, held in memory. The log has them all."""


class OfferState(Enum):
    """An offer leaves `OFFERED` once, for good."""

    OFFERED = "offered"
    ACCEPTED = "accepted"
    REJECTED = "rejected"
    EXPIRED = "expired"
    WITHDRAWN = "withdrawn"


@dataclass(frozen=True, kw_only=True)
class Offer:
    """Advice as it was put to staff, in the state that it entered at site time `t`."""

    id: str
    run: int
    t: float
    advice: Advice
    instruction: str
    benefit: str
    offered: float
    expires: float
    accepts_itself: float | None = None
    """When it is accepted unless someone decides first. None where a person must decide."""

    state: OfferState = OfferState.OFFERED
    reason: str = ""
    """Why it was withdrawn."""


@dataclass(frozen=True, kw_only=True)
class Execution:
    """A decision on an offer, whose id it shares, or what staff did on their own."""

    id: str
    run: int
    t: float
    plan: Plan
    instruction: str
    accepted: bool
    by: str
    decided_at: float
    """Wall-clock seconds since 1970."""

    ends: str = ""
    """The id of the execution whose plan this one ends."""

    reason: str = ""
    """Why, in the words of whoever decided."""


Record = Offer | Execution


class AdviceLedger:
    """Each offer in its latest state, and each execution, by id, the oldest first."""

    def __init__(self, records: Iterable[Record] = ()) -> None:
        self.offers: OrderedDict[str, Offer] = OrderedDict()
        self.executions: OrderedDict[str, Execution] = OrderedDict()
        for record in records:
            self.add(record)

    def add(self, record: Record) -> None:
        """Take in a record. Repeats and latecomers change nothing."""
        if isinstance(record, Execution):
            self.executions.setdefault(record.id, record)
        elif record.id not in self.offers or self.offers[record.id].state is OfferState.OFFERED:
            self.offers[record.id] = record
        for kept in (self.offers, self.executions):
            if len(kept) > KEPT:
                kept.popitem(last=False)

    @property
    def open_offers(self) -> list[Offer]:
        """The offers that await a decision."""
        return [offer for offer in self.offers.values() if offer.state is OfferState.OFFERED]

    def accepted(self, run: int) -> list[Execution]:
        """The executions of one run whose plans were carried out, the oldest first."""
        ours = (done for done in self.executions.values() if done.accepted and done.run == run)
        return sorted(ours, key=lambda done: done.t)

    def executed(self, run: int) -> tuple[Executed, ...]:
        """The plans of those executions."""
        return tuple(Executed(done.t, done.plan) for done in self.accepted(run))
