"""A site's alarm ledger as the log has it."""

from itertools import chain

from crowdtwin.alarms.ledger import AlarmLedger
from crowdtwin_services.runtime.bus.journal import Journal
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.alarms import decode_alarm_records


def read_alarms(journal: Journal, site: str) -> AlarmLedger:
    """Every alarm and shelving of a site, folded."""
    messages = chain(journal.history(pb.Alarm, site), journal.history(pb.Shelving, site))
    return AlarmLedger(decode_alarm_records(messages))
