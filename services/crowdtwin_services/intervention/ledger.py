"""A site's advice and executions, folded from the log. Repeats and latecomers change nothing."""

from collections import OrderedDict

from crowdtwin_services.runtime.bus.journal import Journal
from crowdtwin_services.wire import pb

KEPT = 500
"""Pieces of advice, and executions, held in memory. The log has them all."""

OFFERED = pb.AdviceState.ADVICE_STATE_OFFERED


class Ledger:
    """Each piece of advice in its latest state, and each execution, by id, the oldest first."""

    def __init__(self, journal: Journal, site: str) -> None:
        self.advice: OrderedDict[str, pb.Advice] = OrderedDict()
        self.executions: OrderedDict[str, pb.Execution] = OrderedDict()
        for advice in journal.history(pb.Advice, site):
            self.add(advice)
        for execution in journal.history(pb.Execution, site):
            self.add(execution)

    def add(self, message: pb.Advice | pb.Execution) -> None:
        """Take in a message. Advice never returns to being on offer."""
        if isinstance(message, pb.Execution):
            self.executions.setdefault(message.id, message)
        elif message.id not in self.advice or self.advice[message.id].state == OFFERED:
            self.advice[message.id] = message
        for kept in (self.advice, self.executions):
            if len(kept) > KEPT:
                kept.popitem(last=False)

    @property
    def offers(self) -> list[pb.Advice]:
        """The advice that awaits a decision."""
        return [advice for advice in self.advice.values() if advice.state == OFFERED]
