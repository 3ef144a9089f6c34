"""Tokens, roles, TLS and limits, against a real node on loopback."""

import http.client
import logging
import ssl
import threading

import grpc
import httpx
import pytest
from fastapi import Request
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection_pb2, reflection_pb2_grpc

from crowdtwin.errors import InputError, UnavailableError
from crowdtwin_services.runtime.bus.embedded import EmbeddedBus
from crowdtwin_services.runtime.net import access
from crowdtwin_services.runtime.net.access import MAX_REQUEST_BYTES, Access
from crowdtwin_services.runtime.net.grpc_client import Peer
from crowdtwin_services.runtime.net.grpc_server import OPERATOR_METHODS
from crowdtwin_services.runtime.node import Node
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.v1 import services_pb2, services_pb2_grpc
from infra.kafka.broker import free_port
from tests.services.runtime.records import site

OPERATOR, VIEWER = "operator:0123456789abcdef", "viewer-0123456789abcdef"
TOKENS = {"CROWDTWIN_OPERATOR_TOKENS": f"Ada L:{OPERATOR}", "CROWDTWIN_VIEWER_TOKENS": VIEWER}
Code = grpc.StatusCode


class Servicer(services_pb2_grpc.InterventionServicer):
    def __init__(self, node):
        self.node = node

    def ListAdvice(self, request, context):
        self.node.site(request.site)
        return pb.AdviceList()

    def Decide(self, request, context):
        return pb.Execution(by=self.node.rpc.caller(context).name)

    def Propose(self, request, context):
        raise KeyError("an inner detail")

    def Record(self, request, context):
        raise InputError(f"there is no exit {request.by}.")


@pytest.fixture
def start(tmp_path_factory, closing):
    def start(environment=TOKENS, **options):
        rules = Access.from_environment("127.0.0.1", environment)
        bus = EmbeddedBus(tmp_path_factory.mktemp("data"))
        node = closing(Node([site()], bus, access=rules, **options))
        node.rpc.add("Intervention", Servicer(node))

        @node.app.api_route("/api/me", methods=["GET", "POST"])
        def me(request: Request):
            return {"operator": request.state.caller.operator}

        node.start()
        return node

    return start


def status(peer, method, request, token=None):
    try:
        peer.call(method, request, token=token)
    except grpc.RpcError as error:
        return error.code()
    return Code.OK


def get(node, path, token="", **headers):
    headers |= {"authorization": f"Bearer {token}"} if token else {}
    return httpx.get(node.url + path, headers=headers, trust_env=False, verify=False, timeout=60)


@pytest.mark.parametrize(
    ("host", "environment", "problem"),
    [
        ("0.0.0.0", {}, "Listening on 0.0.0.0 needs an operator's token"),
        ("::", {}, "needs an operator's token"),
        ("", {}, "needs an operator's token"),
        ("127.0.0.1", {"CROWDTWIN_VIEWER_TOKENS": VIEWER}, "Viewer tokens need"),
        ("127.0.0.1", {"CROWDTWIN_OPERATOR_TOKENS": "ada:hunter2"}, "16 or more"),
        ("127.0.0.1", TOKENS | {"CROWDTWIN_VIEWER_TOKENS": f"x:{OPERATOR}"}, "listed twice"),
        ("127.0.0.1", {"CROWDTWIN_TLS_CERT": "missing.pem"}, "must name a PEM"),
    ],
)
def test_unsafe_settings_are_refused_without_showing_a_token(host, environment, problem):
    with pytest.raises(InputError, match=problem) as refusal:
        Access.from_environment(host, environment)
    assert not any(secret in str(refusal.value) for secret in (OPERATOR, VIEWER, "hunter2"))


def test_grpc_lets_viewers_look_and_only_operators_decide(start):
    peer = start().peer("Intervention")
    look, decide = ("ListAdvice", pb.SiteRequest(site="hall")), ("Decide", pb.DecideRequest())
    tokens = ["", VIEWER[:-1], VIEWER, OPERATOR]
    refused = [Code.UNAUTHENTICATED] * 2
    assert [status(peer, *look, token) for token in tokens] == [*refused, Code.OK, Code.OK]
    assert [status(peer, *decide, t) for t in tokens] == [*refused, Code.PERMISSION_DENIED, Code.OK]
    assert peer.call(*decide).by == "Ada L"


def test_every_method_that_is_not_for_operators_only_reads():
    services = services_pb2.DESCRIPTOR.services_by_name.values()
    methods = {method.name for service in services for method in service.methods}
    assert methods > OPERATOR_METHODS
    assert all(
        name.startswith(("Get", "List", "Watch", "Try")) for name in methods - OPERATOR_METHODS
    )


def test_health_is_open_and_reflection_needs_a_token(start, closing):
    channel = closing(grpc.insecure_channel(start().grpc_address, [("grpc.enable_http_proxy", 0)]))
    check = health_pb2.HealthCheckRequest(service="crowdtwin.v1.Intervention")
    answer = health_pb2_grpc.HealthStub(channel).Check(check)
    assert answer.status == answer.SERVING
    reflect = reflection_pb2_grpc.ServerReflectionStub(channel).ServerReflectionInfo
    question = reflection_pb2.ServerReflectionRequest(list_services="")
    [listed] = reflect(iter([question]), metadata=[("authorization", f"Bearer {VIEWER}")])
    assert check.service in [service.name for service in listed.list_services_response.service]

    never = threading.Event()
    silent = channel.stream_unary("/crowdtwin.v1.Intervention/ListAdvice")
    for call in (lambda: list(reflect(iter([question]))), lambda: silent(iter(never.wait, True))):
        with pytest.raises(grpc.RpcError) as refusal:
            call()
        assert refusal.value.code() == Code.UNAUTHENTICATED
    never.set()


def test_grpc_errors_have_a_fitting_code_and_keep_inner_details_in(start):
    peer = start().peer("Intervention")
    assert status(peer, "ListAdvice", pb.SiteRequest(site="../x")) == Code.NOT_FOUND
    assert status(peer, "Record", pb.PlanRequest(by="é" * 50_000)) == Code.INVALID_ARGUMENT
    too_large = pb.SiteRequest(site="x" * MAX_REQUEST_BYTES)
    assert status(peer, "ListAdvice", too_large) == Code.RESOURCE_EXHAUSTED
    with pytest.raises(grpc.RpcError) as failure:
        peer.call("Propose", pb.PlanRequest())
    assert failure.value.code() == Code.INTERNAL
    assert "inner detail" not in failure.value.details()


def test_calls_go_to_the_replicas_in_turn_and_pass_over_a_dead_one(start, closing):
    nodes = [start({"CROWDTWIN_OPERATOR_TOKENS": f"{name}:{OPERATOR}"}) for name in "ab"]
    addresses = [f"127.0.0.1:{free_port()}", *(node.grpc_address for node in nodes)]
    peer = closing(Peer("Intervention", addresses, nodes[0].access))
    assert {peer.call("Decide", pb.DecideRequest()).by for _ in range(3)} == {"a", "b"}


def test_http_needs_a_token_for_all_but_health_and_shows_none(start, caplog):
    caplog.set_level(logging.DEBUG, "crowdtwin_services")
    caplog.set_level(logging.DEBUG, "uvicorn")
    node = start()
    assert get(node, "/healthz").status_code == 200
    pages = [get(node, path, token) for path in ("/metrics", "/api/me") for token in ("", "x" * 20)]
    assert {page.status_code for page in pages} == {401}
    assert get(node, "/api/me", VIEWER).json() == {"operator": False}
    assert get(node, "/api/me", cookie=f"crowdtwin_token={OPERATOR}").json() == {"operator": True}
    metrics = get(node, "/metrics", VIEWER).text
    assert "process_resident_memory_bytes" in metrics
    shown = caplog.text + metrics + repr(node.access)
    assert OPERATOR not in shown and VIEWER not in shown


def test_without_tokens_another_sites_page_still_cannot_reach_the_api(start):
    node = start({"CROWDTWIN_HOST_NAMES": "Twin.example"})
    assert get(node, "/api/me", origin=node.url).json() == {"operator": True}
    assert get(node, "/api/me", host="twin.example:80").status_code == 200
    for headers in ({"origin": "http://other.example"}, {"origin": "null"}, {"host": "x.example"}):
        assert get(node, "/api/me", **headers).status_code == 403


@pytest.mark.parametrize(
    ("header", "expected"),
    [(("Content-Length", MAX_REQUEST_BYTES + 1), 413), (("Transfer-Encoding", "chunked"), 411)],
)
def test_a_body_that_may_be_too_large_is_refused_unread(start, closing, header, expected):
    connection = closing(http.client.HTTPConnection("127.0.0.1", start({}).port, timeout=60))
    connection.putrequest("POST", "/api/me")
    connection.putheader(*header)
    connection.endheaders()
    assert connection.getresponse().status == expected


def test_one_callers_flood_is_limited_and_does_not_lock_out_another(start, monkeypatch):
    monkeypatch.setattr(access, "REQUEST_BURST", 3)
    monkeypatch.setattr(access, "REQUESTS_PER_SECOND", 0.001)
    node = start()
    tokens = [VIEWER] * 4 + [OPERATOR]
    assert [get(node, "/api/me", token).status_code for token in tokens] == [200] * 3 + [429, 200]
    peer, request = node.peer("Intervention"), pb.SiteRequest(site="hall")
    codes = [status(peer, "ListAdvice", request, token) for token in tokens]
    assert codes == [Code.OK] * 3 + [Code.RESOURCE_EXHAUSTED, Code.OK]


def test_with_a_certificate_both_ports_speak_only_tls(start, pems, closing):
    files = {"CERT": pems.cert, "KEY": pems.key, "CA": pems.ca}
    node = start(TOKENS | {f"CROWDTWIN_TLS_{key}": str(file) for key, file in files.items()})
    trust = ssl.create_default_context(cafile=pems.ca)
    with httpx.Client(verify=trust, trust_env=False, timeout=60) as client:
        assert client.get(f"https://localhost:{node.port}/healthz").status_code == 200
        with pytest.raises(httpx.TransportError):
            client.get(f"http://localhost:{node.port}/healthz")
    address, decide = [f"localhost:{node.rpc.port}"], ("Decide", pb.DecideRequest())
    secure, plain = (closing(Peer("Intervention", address, a)) for a in (node.access, Access()))
    assert status(secure, *decide) == Code.OK
    assert status(plain, *decide, OPERATOR) == Code.UNAVAILABLE
    # The certificate does not name 127.0.0.1, where the process calls itself.
    assert status(node.peer("Intervention"), *decide) == Code.OK


def test_a_port_in_use_is_named_and_the_data_folder_is_let_go(start, tmp_path):
    taken = start().port
    for options, flag in [({"port": taken}, "--port"), ({"grpc_port": taken}, "--grpc-port")]:
        with pytest.raises(UnavailableError, match=f"Port {taken} is in use.* another {flag}"):
            Node([site()], EmbeddedBus(tmp_path), **options)
    with pytest.raises(InputError, match="port 70000"):
        Node([site()], EmbeddedBus(tmp_path), port=70000)
