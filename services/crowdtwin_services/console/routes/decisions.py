"""What an operator can do to a site: decide on advice, and propose, record or end a plan."""

from fastapi import APIRouter

from crowdtwin_services.console.encoding import Json, fields
from crowdtwin_services.console.grpc_calls import Body, Places, RemoteService, Token, parsed
from crowdtwin_services.runtime.node import Node
from crowdtwin_services.wire import pb

PROPOSALS_AT_ONCE = 4


def order_routes(node: Node) -> APIRouter:
    """Each takes and answers the messages of its method in `services.proto`, as JSON."""
    routes, intervention = APIRouter(), RemoteService(node, "Intervention")
    places = Places(PROPOSALS_AT_ONCE)

    @routes.post("/api/decide")
    def decide(body: Body, token: Token) -> Json:
        return fields(intervention.call("Decide", parsed(body, pb.DecideRequest()), token))

    @routes.post("/api/propose")
    def propose(body: Body, token: Token) -> Json:
        with places.one():
            return fields(intervention.call("Propose", parsed(body, pb.PlanRequest()), token))

    @routes.post("/api/record")
    def record(body: Body, token: Token) -> Json:
        return fields(intervention.call("Record", parsed(body, pb.PlanRequest()), token))

    @routes.post("/api/end")
    def end(body: Body, token: Token) -> Json:
        return fields(intervention.call("End", parsed(body, pb.EndRequest()), token))

    return routes
