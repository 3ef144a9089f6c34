"""Outlooks as they are kept for playing back: what staff saw of them, compressed."""

import zlib

from crowdtwin_services.wire import pb
from crowdtwin_services.wire.folding import Folding


def past_outlook(outlook: pb.Outlook, folding: Folding) -> pb.PastOutlook:
    """Of an outlook in the plane."""
    shown = pb.Outlook()
    shown.CopyFrom(outlook)
    shown.ClearField("start_state")
    packed = zlib.compress(folding.fold(shown).SerializeToString(), level=3)
    return pb.PastOutlook(header=outlook.header, outlook=packed)


def restored_outlook(past: pb.PastOutlook, folding: Folding) -> pb.Outlook:
    """In the plane. Raises `zlib.error` or `DecodeError` if it is damaged."""
    return folding.unfold(pb.Outlook.FromString(zlib.decompress(past.outlook)))
