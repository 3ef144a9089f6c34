"""Advice and executions for pages, with their sentences in the reader's language."""

from crowdtwin.languages.stored_texts import translated
from crowdtwin.site.site import Site
from crowdtwin_services.console.encoding import Json, fields
from crowdtwin_services.record.events import instruction_of
from crowdtwin_services.wire import pb


def spoken_fields(record: pb.Advice | pb.Execution, site: Site | None) -> Json:
    """See `fields`."""
    found: Json = fields(record) | {"instruction": instruction_of(record, site)}
    if isinstance(record, pb.Advice):
        found |= {"benefit": translated(record.benefit), "reason": translated(record.reason)}
        for score in found["proposals"]:
            score["in_words"] = translated(score["in_words"])
    return found
