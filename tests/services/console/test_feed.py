import base64
import json

import numpy as np
import pytest
import shapely
from websockets.exceptions import ConnectionClosedError
from websockets.sync.client import connect

from crowdtwin.site.site import Site
from crowdtwin_services.runtime.bus.embedded import EmbeddedBus
from crowdtwin_services.runtime.bus.interface import Record
from crowdtwin_services.wire import pb
from crowdtwin_services.wire.topics import TOPICS
from scenarios.waiting import wait_for
from tests.services.console import messages
from tests.services.console.messages import advice, execution, hall, outlook, tracks


def unpack(text, kind):
    return np.frombuffer(base64.b64decode(text), kind)


def test_a_part_is_sent_once_and_again_only_when_it_changes(room):
    room.publish(outlook(t=4))
    room.part("hall", "outlook")
    with room.feed() as ask:
        assert ask(("hall", "outlook"))["outlook"]["t"] == 4
        assert "outlook" not in ask(
            ("hall", "outlook"), ("nowhere", "outlook"), ("hall", "nothing")
        )
        room.publish(outlook(t=8))
        assert wait_for(lambda: ask(("hall", "outlook")).get("outlook"))["t"] == 8


def test_a_page_that_stops_reading_holds_nothing_up_and_then_gets_the_newest(room):
    crowd = np.random.default_rng(0).uniform(0, 20, (5000, 2))
    with room.feed() as ask:
        ask(("hall", "people"))
        room.publish(*(tracks(t=t, xy=crowd) for t in range(1, 61)))
        room.part("hall", "people", lambda people: people["t"] == 60)
        people = ask(("hall", "people"))["people"]
    assert people["t"] == 60
    assert unpack(people["xy"], "<f4").reshape(-1, 2) == pytest.approx(crowd, abs=1e-5)


def test_a_huge_floor_far_from_the_origin_keeps_its_centimetres_and_a_small_map(open_room):
    x, y = 500_000, 5_700_000
    far = Site(name="far", floor=[(x, y), (x + 1100, y), (x + 1100, y + 900), (x, y + 900)])
    room = open_room([far])
    room.publish(tracks(far, xy=[(x + 1000.25, y + 800.01)]))
    people = room.part("far", "people")
    assert unpack(people["xy"], "<f4") == pytest.approx([1000.25, 800.01], abs=1e-3)
    assert people["map"]["rows"] * people["map"]["columns"] < 65_000


def test_an_empty_floor_is_zero_people(room):
    nobody = tracks(xy=np.empty((0, 2)))
    room.publish(messages.forecast(nobody), nobody)
    assert room.part("hall", "people")["xy"] == room.part("hall", "forecast")["xy"] == ""
    with room.feed() as ask:
        assert [ask()[site]["people"] for site in ("hall", "square")] == [0, None]


def test_charts_show_gaps_and_what_was_expected_before(room):
    room.publish(
        outlook(t=0, warns={"gates": 20}), tracks(t=19, zones={"gates": None}), tracks(t=20)
    )
    gates = room.part("hall", "densities", lambda part: len(part["t"]) == 2)["zones"][0]
    assert (gates["observed"], gates["expected"]) == ([None, 0.5], [3.0])


def test_a_restarted_console_knows_the_offer_the_charts_and_the_history(open_room):
    first = open_room()
    first.publish(tracks(t=9), advice("old"), execution("old"), messages.outcome("old"))
    first.publish(messages.model_version(1, promoted=True), tracks(t=15), advice("new", 15))
    first.close()

    room = open_room()
    history = room.part("hall", "history", lambda part: part["decisions"])
    assert [entry["id"] for entry in history["decisions"]] == ["new", "old"]
    assert history["decisions"][1]["outcome"]["zones"][0]["observed"] == [2.2, None, 2.3]
    [model] = history["models"]
    assert (model["current"], model["versions"][0]["content"]) == (1, "")
    assert room.part("hall", "densities")["t"] == [9, 15]
    with room.feed() as ask:
        assert [offer["id"] for offer in ask()["hall"]["offers"]] == ["new"]


def test_old_tracks_in_the_log_are_not_taken_for_news(open_room, tmp_path):
    bus = EmbeddedBus(tmp_path / "data")
    bus.publish(Record(TOPICS[pb.Tracks], "hall", tracks().SerializeToString(), stamp=10**18))
    bus.close()
    room = open_room()
    room.part("hall", "people")
    with room.feed() as ask:
        hall = ask()["hall"]
    assert (hall["level"], hall["people"]) == ("no-data", None)
    assert hall["headline"].endswith("days old.")


def test_a_malformed_message_costs_only_its_own_part(room):
    broken = messages.forecast(tracks())
    broken.offsets.append(1.0)
    room.publish(broken, outlook(), tracks())
    with room.feed() as ask:
        wait_for(lambda: ask()["hall"]["level"] == "clear")
        assert ask(("hall", "forecast"))["forecast"] is None


@pytest.mark.parametrize("request_", ["", "3", json.dumps([[[], {}]]), b"[]"])
def test_a_request_that_is_not_understood_ends_the_feed(room, request_):
    with connect(room.url.replace("http", "ws") + "/api/live", proxy=None) as socket:
        socket.send(request_)
        with pytest.raises(ConnectionClosedError, match="1003"):
            socket.recv(60)


def test_stopping_with_a_page_open_logs_no_error(room, caplog):
    with connect(room.url.replace("http", "ws") + "/api/live", proxy=None) as socket:
        socket.send("[]")
        socket.recv(60)
        socket.send("[]")
        room.close()
    assert [record for record in caplog.records if record.levelname == "ERROR"] == []


def test_an_exit_shows_as_open_before_the_next_outlook(room):
    room.publish(outlook(), execution("refused", 11, accepted=False), tracks(t=11))
    with room.feed() as ask:
        assert wait_for(lambda: ask()["hall"]["open_exits"]) == ["east"]
        room.publish(execution())
        wait_for(lambda: ask()["hall"]["open_exits"] == ["east", "north"])


def test_orders_in_force_count_down_between_outlooks(room):
    ahead = outlook(t=10)
    ahead.standing.actions.add().hold_entrance.seconds = 5
    ahead.standing.actions.add().send.seconds = 60
    ahead.standing.actions.add().post_guide.exit = "east"
    room.publish(ahead, tracks(t=18))
    with room.feed() as ask:
        send, guide = wait_for(lambda: ask()["hall"]["standing"])
    assert send["send"]["seconds"] == 52 and "seconds" not in guide["post_guide"]


def test_arrows_start_on_the_floor_although_its_centre_is_a_pillar(room):
    layout = room.http.get("/api/sites").json()[0]
    assert hall.floor.boundary.distance(shapely.Point(layout["middle"])) == pytest.approx(1.5, 0.01)
    assert layout["zones"][0]["middle"] == [27, 10]
