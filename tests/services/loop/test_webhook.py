import json
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from crowdtwin import InputError
from crowdtwin.crowd.plan import CloseExit, OpenExit
from crowdtwin_services.intervention import webhook
from crowdtwin_services.intervention.service import attach_webhooks
from crowdtwin_services.runtime.bus.embedded import EmbeddedBus
from crowdtwin_services.runtime.net import signed_post
from crowdtwin_services.runtime.node import Node
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.plans import encode_plan
from scenarios.waiting import wait_for
from tests.sites import hall

HANG = 0


class Signs(ThreadingHTTPServer):
    """Answers each id with its status in `answers`, or else with 204."""

    def __init__(self):
        self.answers, self.headers, self.calls, self.shown, self.paths = {}, {}, [], [], []
        self.closing, signs = threading.Event(), self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                name = json.loads(self.rfile.read(int(self.headers["Content-Length"])))["id"]
                status = signs.answers.get(name, 204)
                signs.paths.append(self.path)
                signs.calls.append(name)
                if status == HANG:
                    signs.closing.wait(60)
                    return
                if status == 204:
                    signs.shown.append(name)
                self.send_response(status)
                for header in signs.headers.items():
                    self.send_header(*header)
                self.end_headers()

            def log_message(self, *arguments):
                pass

        super().__init__(("127.0.0.1", 0), Handler)
        self.address = f"http://127.0.0.1:{self.server_port}"
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()


@pytest.fixture
def signs():
    with Signs() as server:
        yield server
        server.closing.set()
        server.shutdown()


@pytest.fixture
def start(tmp_path, signs, monkeypatch):
    monkeypatch.setenv(webhook.SECRET, "shared")
    for name in ("http_proxy", "https_proxy", "all_proxy", "no_proxy"):
        monkeypatch.delenv(name, raising=False)
        monkeypatch.delenv(name.upper(), raising=False)
    nodes = []

    def start(address=signs.address):
        site = hall(advice={"webhook": f"{address}/signs"})
        nodes.append(Node([site], EmbeddedBus(tmp_path)))
        attach_webhooks(nodes[-1])
        nodes[-1].start()
        return nodes[-1]

    yield start
    for node in nodes:
        node.close()


def execute(node, name, action=None):
    plan, header = encode_plan([action or OpenExit(name)]), pb.Header(site="hall")
    node.journal.publish(
        pb.Execution(header=header, id=name, accepted=True, plan=plan, decided_at=time.time())
    )


def missed(node):
    node.journal.backlog.wait("hall", slow=True)
    return node.metrics.registry.get_sample_value(
        "crowdtwin_webhook_missed_total", {"site": "hall"}
    )


@pytest.mark.parametrize("status", [301, 401, 404, 422])
def test_a_refused_call_is_made_once_and_the_next_arrives(start, signs, caplog, status):
    signs.answers["refused"], node = status, start()
    execute(node, "refused")
    execute(node, "next")
    assert missed(node) == 1
    assert sorted(signs.calls) == ["next", "refused"]
    assert f"missed refused (''): status {status}" in caplog.text


@pytest.mark.parametrize("status", [408, 429, 503])
def test_a_failing_call_holds_up_no_newer_one_and_is_tried_on(start, signs, caplog, status):
    signs.answers["old"], node = status, start()
    execute(node, "old")
    wait_for(lambda: f"failed: status {status}. Trying again." in caplog.text)
    execute(node, "new")
    wait_for(lambda: signs.shown == ["new"])
    del signs.answers["old"]
    assert missed(node) == 0
    assert signs.shown == ["new", "old"]
    assert caplog.text.count("Trying again") == 1


def test_a_hanging_call_holds_up_no_newer_one(start, signs, monkeypatch):
    monkeypatch.setattr(signed_post, "TIMEOUT", 600.0)
    signs.answers["old"], node = HANG, start()
    execute(node, "old")
    execute(node, "new")
    wait_for(lambda: signs.shown == ["new"], 30)


def test_an_instruction_never_undoes_a_newer_one(start, signs, caplog):
    signs.answers["close"], node = 503, start()
    execute(node, "close", CloseExit("north"))
    execute(node, "open", OpenExit("north"))
    assert missed(node) == 1
    assert signs.shown == ["open"]
    assert "a newer instruction has replaced it" in caplog.text


def test_after_an_outage_the_calls_arrive_in_order(start, signs, monkeypatch, caplog):
    monkeypatch.setattr(webhook, "FIRST_PAUSE", 600.0)
    monkeypatch.setattr(webhook, "HEAD_START", 60.0)
    signs.answers["old"], node = 503, start()
    execute(node, "old")
    wait_for(lambda: "Trying again" in caplog.text)
    del signs.answers["old"]
    execute(node, "new")
    assert (missed(node), signs.shown) == (0, ["old", "new"])


def test_a_receiver_that_asks_for_a_long_rest_gets_it(start, signs):
    signs.answers["old"], signs.headers["Retry-After"], node = 429, "3600", start()
    execute(node, "old")
    assert (missed(node), signs.calls) == (1, ["old"])


def test_a_call_that_is_open_at_a_stop_is_made_after_the_next_start(start, signs):
    node = start()
    execute(node, "done")
    assert missed(node) == 0
    signs.answers["open"] = 503
    execute(node, "open")
    wait_for(lambda: "open" in signs.calls)
    node.close()
    del signs.answers["open"]
    start()
    wait_for(lambda: "open" in signs.shown)
    assert signs.shown.count("done") == 1


@pytest.mark.parametrize("is_local", [False, True])
def test_calls_go_through_the_proxy_unless_they_stay_on_this_machine(
    start, signs, monkeypatch, is_local
):
    monkeypatch.setenv("http_proxy", signs.address)
    node = start() if is_local else start("http://signs.invalid")
    execute(node, "one")
    assert missed(node) == 0
    assert signs.paths == ["/signs" if is_local else "http://signs.invalid/signs"]


def test_a_proxy_that_cannot_be_used_is_named_at_the_start(start, monkeypatch):
    monkeypatch.setenv("https_proxy", "gopher://me:secret@127.0.0.1:1")
    with pytest.raises(InputError, match="cannot use this proxy") as refusal:
        start("https://signs.invalid")
    assert "secret" not in str(refusal.value)
