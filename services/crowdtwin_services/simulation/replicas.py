"""A large crowd's runs, spread over the simulation service's replicas."""

import hashlib
import logging
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import version

import grpc
from google.protobuf.message import DecodeError

from crowdtwin.crowd.numerics.threads import each, on_one_core, thread_count
from crowdtwin.crowd.plan import Plan
from crowdtwin.crowd.validation import require_within
from crowdtwin.errors import InputError
from crowdtwin.site.site import Site
from crowdtwin.twin.ensemble import Member, Outlook
from crowdtwin.twin.situation import MOST_RUNS, Situation
from crowdtwin_services.runtime.bus.interface import MAX_RECORD_BYTES
from crowdtwin_services.runtime.complaints import Complaints
from crowdtwin_services.runtime.net.grpc_server import CallRefusedError
from crowdtwin_services.runtime.node import Node
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.members import decode_member, encode_member
from crowdtwin_services.wire.plans import decode_plan, encode_plan
from crowdtwin_services.wire.start_states import decode_situation, encode_start_state

PIECE_BYTES = 2**20
CALLS_AT_ONCE = 16

SIMULATED_KEYS = {
    *("floor", "exits", "entrances", "zones", "slow_areas", "connectors", "gates", "doors"),
    *("profiles", "simulation", "models"),
}

log = logging.getLogger(__name__)


class Replicas:
    """A run that a replica fails goes to the next. What none of them makes is made here."""

    def __init__(self, node: Node) -> None:
        self._node, self._complaints = node, Complaints()
        self._peer = node.peer("Simulation") if node.knows_of("Simulation") else None
        self._cores = threading.BoundedSemaphore(thread_count())
        self._duration = node.metrics.duration.labels("member")
        self._errors = node.metrics.errors.labels("member")

    def look_ahead(
        self,
        header: pb.Header,
        started: float,
        site: Site,
        situation: Situation,
        runs: int,
        plan: Plan = (),
        delay: float = 0.0,
        horizon: float | None = None,
    ) -> Outlook:
        """As `Situation.look_ahead`, for a site whose timetable counts from `started`."""
        ensemble = situation.ensemble(site, plan, runs=runs, delay=delay, horizon=horizon)
        if runs == 1:  # Such trials come many at once.
            with on_one_core():
                return ensemble.outlook()
        if not (self._peer and situation.is_large):
            return ensemble.outlook()
        start = pb.Outlook(
            header=header,
            started=started,
            start_state=encode_start_state(situation),
            open_exits=sorted(situation.state.open_exits),
            standing=encode_plan(situation.standing),
        )
        shared = pb.MemberRequest(
            start=start,
            plan=encode_plan(plan),
            delay=delay,
            runs=runs,
            digest=_digest(site),
            horizon=ensemble.horizon,
        ).SerializeToString()
        with ThreadPoolExecutor(CALLS_AT_ONCE) as pool:
            answers = list(pool.map(lambda run: self._ask(site, shared, run), range(runs)))
        return ensemble.outlook(each(lambda run: answers[run] or ensemble.member(run), range(runs)))

    def run_member(self, pieces: Iterator[pb.MemberPiece]) -> pb.Member:
        """Answer another replica, or this one."""
        request = _joined(pieces)
        site = self._node.site(request.start.header.site).started_at(request.start.started)
        if request.digest != _digest(site):
            raise CallRefusedError(
                grpc.StatusCode.NOT_FOUND, "This replica has another site file or version."
            )
        require_within(request.runs, 1, MOST_RUNS, "runs")
        ensemble = decode_situation(request.start).ensemble(
            site,
            decode_plan(request.plan),
            runs=request.runs,
            delay=request.delay,
            horizon=request.horizon,
        )
        with self._cores, self._duration.time(), on_one_core():
            return encode_member(ensemble.member(request.run))

    def _ask(self, site: Site, shared: bytes, run: int) -> Member | None:
        assert self._peer is not None
        # Serialised messages that are joined read as one.
        whole = shared + pb.MemberRequest(run=run).SerializeToString()
        pieces = [
            pb.MemberPiece(piece=whole[at : at + PIECE_BYTES])
            for at in range(0, len(whole), PIECE_BYTES)
        ]
        try:
            return decode_member(self._peer.call("RunMember", pieces), site)
        except grpc.RpcError as error:
            self._errors.inc()
            if self._complaints.is_due(site.name) and not self._node.stop.is_set():
                said = "No replica made a run of %s, so this one does. %.500s"
                log.warning(said, site.name, error.details())
            return None


def _joined(pieces: Iterator[pb.MemberPiece]) -> pb.MemberRequest:
    whole = bytearray()
    for each_piece in pieces:
        whole += each_piece.piece
        if len(whole) > MAX_RECORD_BYTES:
            raise InputError(f"This request is over {MAX_RECORD_BYTES} bytes.")
    try:
        return pb.MemberRequest.FromString(bytes(whole))
    except DecodeError:
        raise InputError("These pieces are not a MemberRequest.") from None


def _digest(site: Site) -> bytes:
    """Of all that a run depends on. Cameras and receivers may hold a replica's own secrets."""
    simulated = site.model_dump_json(include=SIMULATED_KEYS)
    return hashlib.sha256(
        f"{version('crowdtwin')} {site.advice.horizon} {simulated}".encode()
    ).digest()
