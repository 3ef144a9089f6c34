"""Records, messages and sites for the runtime's tests."""

import time

from crowdtwin.site.site import Site
from crowdtwin_services.runtime.bus.interface import Record
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.topics import TOPICS
from scenarios.waiting import wait_for

TRACKS, ADVICE, MODELS = (TOPICS[kind] for kind in (pb.Tracks, pb.Advice, pb.ModelEvent))


def site(name="hall"):
    return Site.model_validate({"name": name, "floor": [[0, 0], [9, 0], [9, 9], [0, 9]]})


def record(topic, value, site="hall", *, age=0.0, part=""):
    value = value if isinstance(value, bytes) else str(value).encode()
    return Record(topic, site, value, time.time_ns() - int(age * 1e9), part)


def message(kind, t, site="hall"):
    return kind(header=pb.Header(site=site, t=t))


def stored(kind, t, site="hall", *, age=0.0):
    return record(TOPICS[kind], message(kind, t, site).SerializeToString(), site, age=age)


def numbers(records):
    return [int(record.value) for record in records]


def take(subscription, count):
    """At least `count` records."""
    records = []

    def enough():
        records.extend(subscription.poll(0.05))
        return len(records) >= count

    wait_for(enough, what=f"record {count}")
    return records
