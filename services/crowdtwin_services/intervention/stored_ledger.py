"""A site's advice ledger as the log has it."""

from itertools import chain

from crowdtwin.guidance.advice_ledger import AdviceLedger
from crowdtwin_services.runtime.bus.journal import Journal
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.advice import decode_record


def read_ledger(journal: Journal, site: str) -> AdviceLedger:
    """Every offer and execution of a site, folded."""
    offers = map(decode_record, journal.history(pb.Advice, site))
    return AdviceLedger(chain(offers, map(decode_record, journal.history(pb.Execution, site))))
