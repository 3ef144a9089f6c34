import json

import pytest
from websockets.exceptions import InvalidStatus

from crowdtwin_services.console.routes.static_files import STATIC
from tests.services.console.messages import SECRETS, outlook, square, tracks
from tests.services.console.room import OPERATOR, TOKENS, VIEWER, GreyCamera


def test_signing_in_sets_a_cookie_that_scripts_and_other_sites_cannot_use(open_room):
    http = open_room(access=TOKENS).http
    assert http.get("/").status_code == 200
    assert http.get("/api/sites").status_code == 401
    wrong = http.post("/sign-in", content=b"not-the-token-\xff")
    assert (wrong.status_code, wrong.headers.get("set-cookie")) == (401, None)

    cookie = http.post("/sign-in", content=f" {OPERATOR}\n").headers["set-cookie"].lower()
    assert "httponly" in cookie and "samesite=strict" in cookie
    assert http.get("/api/session").json() == {"operator": True, "name": "Kim", "signed_in": True}
    http.post("/sign-in", content=VIEWER)
    assert http.get("/api/session").json()["operator"] is False
    http.post("/sign-out")
    assert http.get("/api/session").status_code == 401


def test_the_feed_needs_a_token_and_the_consoles_own_origin(open_room):
    room, signed = open_room(access=TOKENS), {"Authorization": f"Bearer {VIEWER}"}
    for options in ({}, {"additional_headers": signed, "origin": "http://other.invalid"}):
        with pytest.raises(InvalidStatus, match="403"), room.feed(**options):
            pass
    with room.feed(additional_headers=signed, origin=room.url) as ask:
        assert list(ask()) == ["hall", "square"]


def test_foreign_origins_and_hosts_are_refused(room):
    for headers in ({"Origin": "http://other.invalid"}, {"Host": "other.invalid"}):
        for path in ("/api/decide", "/sign-in"):
            assert room.http.post(path, headers=headers, content="{}").status_code == 403
        assert room.http.get("/api/sites", headers=headers).status_code == 403


def test_only_the_consoles_files_are_served_and_under_a_strict_policy(room):
    policy = room.http.get("/").headers["content-security-policy"]
    assert "default-src 'none'" in policy and "unsafe" not in policy
    assert room.http.get("/static/js/main.js").headers["content-type"].startswith("text/javascript")
    assert room.http.get("/static/%2e%2e/service.py").status_code == 404


def test_no_script_writes_html_or_names_another_server():
    for file in STATIC.rglob("*.*"):
        text = file.read_text("utf-8").replace("http://www.w3.org/2000/svg", "")
        assert not any(word in text for word in ("innerHTML", "http://", "https://")), file


def test_no_camera_source_or_webhook_reaches_the_browser(open_room):
    camera = GreyCamera()
    camera.problem = f"connecting to {square.cameras['mast'].source}."
    room = open_room(services=[camera.attach])
    room.publish(tracks(square), outlook(square))
    paths = ("/api/sites", "/api/cameras", "/api/set-up/draft")
    answers = [room.http.get(path, params={"site": "square"}).raise_for_status() for path in paths]
    with room.feed() as ask:
        seen = json.dumps(ask(("square", "history"))) + "".join(answer.text for answer in answers)
    assert "Connecting to the camera." in seen
    assert [secret for secret in SECRETS if secret in seen] == []


def test_bad_requests_and_absent_services_are_explained(room):
    for path in ("decide", "propose", "record", "what-if", "set-up/check", "set-up/fit"):
        for body in (b"", b"\xff", b"[1]", b'{"site": 3}', b"[" * 100_000):
            answer = room.http.post(f"/api/{path}", content=body)
            assert answer.status_code == 400, (path, body[:20])
            assert answer.json()["detail"].endswith(".")
    absent = room.http.post("/api/decide", json={"site": "hall"})
    assert absent.status_code == 503
    assert absent.json()["detail"] == "The intervention service did not answer."
