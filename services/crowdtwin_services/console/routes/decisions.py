"""What an operator can do to a site: decide on advice and plans, answer alarms, and keep notes."""

from typing import Any

from fastapi import APIRouter

from crowdtwin_services.console.encoding import Json, fields
from crowdtwin_services.console.grpc_calls import Body, Places, RemoteService, Token, parsed
from crowdtwin_services.console.state.spoken_records import spoken_fields
from crowdtwin_services.runtime.node import Node
from crowdtwin_services.wire import pb

PROPOSALS_AT_ONCE = 4


def order_routes(node: Node) -> APIRouter:
    """Each takes and answers the messages of its method in `services.proto`, as JSON."""
    routes, intervention = APIRouter(), RemoteService(node, "Intervention")
    places = Places(PROPOSALS_AT_ONCE)
    alarms = RemoteService(node, "Alarms")

    def order(method: str, request: Any, token: str) -> Json:
        return spoken_fields(
            intervention.call(method, request, token), node.sites.get(request.site)
        )

    @routes.post("/api/decide")
    def decide(body: Body, token: Token) -> Json:
        return order("Decide", parsed(body, pb.DecideRequest()), token)

    @routes.post("/api/propose")
    def propose(body: Body, token: Token) -> Json:
        with places.one():
            return order("Propose", parsed(body, pb.PlanRequest()), token)

    @routes.post("/api/record")
    def record(body: Body, token: Token) -> Json:
        return order("Record", parsed(body, pb.PlanRequest()), token)

    @routes.post("/api/end")
    def end(body: Body, token: Token) -> Json:
        return order("End", parsed(body, pb.EndRequest()), token)

    @routes.post("/api/acknowledge")
    def acknowledge(body: Body, token: Token) -> Json:
        return fields(alarms.call("Acknowledge", parsed(body, pb.AcknowledgeRequest()), token))

    @routes.post("/api/shelve")
    def shelve(body: Body, token: Token) -> Json:
        return fields(alarms.call("Shelve", parsed(body, pb.ShelveRequest()), token))

    @routes.post("/api/note")
    def note(body: Body, token: Token) -> Json:
        return fields(alarms.call("AddNote", parsed(body, pb.NoteRequest()), token))

    @routes.post("/api/incident")
    def incident(body: Body, token: Token) -> Json:
        with places.one():
            request = parsed(body, pb.IncidentRequest())
            return fields(alarms.call("KeepIncident", request, token, timeout=300.0))

    return routes
