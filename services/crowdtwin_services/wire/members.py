"""One run of an ensemble as a message between replicas."""

import numpy as np

from crowdtwin.measures.exposure import SiteExposure
from crowdtwin.site.site import Site
from crowdtwin.twin.ensemble import Member
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.exposures import decode_exposures, encode_exposures


def encode_member(member: Member) -> pb.Member:
    """Nothing is rounded, so an outlook does not depend on where its runs were made."""
    return pb.Member(
        densities=member.densities.ravel().tolist(),
        head_count=member.head_count.tolist(),
        cell_counts=member.cell_counts.ravel().tolist(),
        shape=member.cell_counts.shape,
        person_seconds=member.person_seconds,
        people=member.people,
        exit_counts=member.exit_counts.values(),
        exposures=encode_exposures([member.exposure.floor, *member.exposure.zones.values()]),
        outside=member.outside,
    )


def decode_member(message: pb.Member, site: Site) -> Member:
    """The run in a message."""
    floor, *zones = decode_exposures(message.exposures)
    return Member(
        np.reshape(message.densities, (len(message.head_count), len(site.zones))),
        np.array(message.head_count),
        np.array(message.cell_counts, np.int32).reshape(tuple(message.shape)),
        message.person_seconds,
        message.people,
        dict(zip(site.exits, message.exit_counts, strict=True)),
        SiteExposure(floor, dict(zip(site.zones, zones, strict=True))),
        message.outside,
    )
