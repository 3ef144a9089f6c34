"""Demands, and what is pushed of them, to and from their messages."""

from collections.abc import Iterable

import numpy as np

from crowdtwin.crowd.demand import Basis, Demand
from crowdtwin.twin.demand.calls import Update
from crowdtwin.twin.demand.expectation import Reports
from crowdtwin.twin.demand.upstream import Count
from crowdtwin_services.wire import pb

_BASES = {basis.value: basis for basis in Basis}


def encode_demand(demand: Demand) -> pb.Demand:
    """The message for one that an outlook expects."""
    return pb.Demand(
        entrance=demand.entrance or "",
        rates=demand.rates.tolist(),
        exit_shares=demand.exit_shares.tolist(),
        spread=demand.spread,
        timing=demand.timing,
        chance=demand.chance,
        basis=demand.basis.value,
        reason=demand.reason,
    )


def decode_demand(message: pb.Demand) -> Demand:
    """The demand in a message."""
    return Demand(
        entrance=message.entrance,
        rates=np.array(message.rates, float),
        exit_shares=np.array(message.exit_shares, float),
        spread=message.spread,
        timing=message.timing,
        chance=message.chance,
        basis=_BASES.get(message.basis, Basis.RECENT),
        reason=message.reason,
    )


def decode_update(message: pb.CallUpdate, t: float) -> Update:
    """As it was pushed at site time `t`."""
    return Update(
        t=t,
        timetable=message.timetable,
        trip=message.trip,
        due=message.due if message.HasField("due") else None,
        delay=message.delay if message.HasField("delay") else None,
        people=message.people if message.HasField("people") else None,
        cancelled=message.cancelled,
    )


def decode_count(message: pb.UpstreamCount, t: float) -> Count:
    """As it was pushed at site time `t`."""
    ended = message.t if message.HasField("t") else t
    return Count(ended, message.counter, message.people, message.seconds)


def decode_reports(messages: Iterable[pb.DemandReport]) -> Reports:
    """All that some reports say, in their order."""
    updates, counts = list[Update](), list[Count]()
    for message in messages:
        updates += (decode_update(update, message.header.t) for update in message.updates)
        counts += (decode_count(count, message.header.t) for count in message.counts)
    return Reports(updates, counts)
