import time
from datetime import UTC, datetime

import pytest

from crowdtwin import InputError, Site

EVENING = datetime(2030, 6, 1, 16, 30, tzinfo=UTC).timestamp()


def gated(times: str) -> Site:
    return Site.from_text(
        "floor: [[0, 0], [8, 0], [8, 4], [0, 4]]\n"
        f"exits: {{gate: {{area: [[7, 1], [8, 1], [8, 3], [7, 3]], {times}}}}}"
    )


@pytest.mark.parametrize(
    "written",
    [
        "2030-06-01T18:30+02:00",
        "'2030-06-01T18:30:00+02:00'",
        "2030-06-01 18:30:00 +02:00",
        "2030-06-01T16:30Z",
        f"{EVENING:.0f}",
    ],
)
def test_a_date_and_time_is_read_as_seconds_since_1970(written):
    assert gated(f"opens_at: {written}").exits["gate"].opens_at == EVENING


def test_a_date_without_an_offset_is_in_the_zone_of_the_machine(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "CST-8")
        time.tzset()
        site = gated("closes_at: 2030-06-02 00:30")
    time.tzset()
    assert site.exits["gate"].closes_at == EVENING


@pytest.mark.parametrize(
    ("written", "words"),
    [
        ("18:30", "does not say which day. Write a date and time such as"),
        ("'6:30:00'", "does not say which day"),
        ("2030-06-01", "no time of day"),
        ("2030-13-01T18:30", "neither a number nor a date"),
        ("soon", "neither a number nor a date"),
        ("1999-06-01T18:30Z", "Check its year"),
        ("-5", "too small"),
        ("nan", "finite"),
    ],
)
def test_an_unclear_time_is_refused_with_the_remedy(written, words):
    with pytest.raises(InputError, match=f"exits.gate.opens_at: .*{words}"):
        gated(f"opens_at: {written}")


def test_an_exit_says_whether_it_is_open_at_a_time():
    gate = gated("opens_at: 5, closes_at: 9").exits["gate"]
    assert [gate.is_open_at(t) for t in (0, 5, 8.9, 9)] == [False, True, True, False]


def test_starting_a_site_moves_its_seconds_and_leaves_its_dates():
    site = gated(f"opens_at: {EVENING}, closes_at: 600")
    started = site.started_at(EVENING - 100)
    gate = started.exits["gate"]
    assert (gate.opens_at, gate.closes_at) == (EVENING, EVENING + 500)
    assert [len(started.open_exits_at(EVENING + t)) for t in (-1, 0, 499, 500)] == [0, 1, 1, 0]
    assert site.exits["gate"].closes_at == 600


@pytest.mark.parametrize("times", ["opens_at: 2030-06-01T16:30Z", "closes_at: 5, opens_at: 9"])
@pytest.mark.parametrize("start", [0.0, EVENING - 0.3])
def test_a_timetable_survives_dump_and_reload(times, start):
    site = gated(times).started_at(start)
    assert Site.from_text(site.model_dump_json()).exits == site.exits


def test_a_clock_that_counts_from_zero_never_comes_to_a_date():
    timetable = gated(f"closes_at: 5, opens_at: {EVENING}").timetable
    assert timetable.after(0) == [(5, "gate", False)]
    assert timetable.after(EVENING - 1) == [(EVENING, "gate", True)]
    assert [note.split()[0] for note in timetable.notes_on_dates()] == ["exits.gate.opens_at"]
