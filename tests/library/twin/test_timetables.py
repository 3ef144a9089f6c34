"""Timetables in the site file, from CSV and from GTFS, and what is reported of their calls."""

import zipfile
from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from crowdtwin import InputError, Site
from crowdtwin.twin.demand.calls import Call, Schedule, Update, expected_at
from crowdtwin.twin.demand.checks import check_update, idle_timetables
from crowdtwin.twin.demand.timetabled import surges
from tests.sites import hall_keys, write_hall

FEED = {
    "agency": "agency_name,agency_timezone\nRail,America/New_York",
    "stops": "stop_id,stop_name,parent_station\nS,Central,\nS1,Track 1,S\nX,Elsewhere,",
    "routes": "route_id,route_short_name\nr1,Red\nr2,Blue",
    "trips": "route_id,service_id,trip_id\nr1,week,early\nr1,week,night\n"
    "r2,week,shuttle\nr1,week,up",
    "stop_times": "trip_id,arrival_time,departure_time,stop_id,drop_off_type\n"
    "early,6:50:00,6:50:00,X,\nearly,07:02:00,07:03:00,S1,\nnight,25:10:00,25:10:00,S1,0\n"
    "shuttle,08:00:00,08:00:00,X,\nshuttle,08:05:00,08:05:00,S1,\nup,09:00:00,09:00:00,S1,1",
    "frequencies": "trip_id,start_time,end_time,headway_secs\nshuttle,12:00:00,12:20:00,600",
    "calendar": "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,"
    "end_date\nweek,1,1,1,1,1,0,0,20300101,20301231",
    "calendar_dates": "service_id,date,exception_type\nweek,20300604,2\nweek,20300310,1",
}


def utc(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC).timestamp()


def station(zone="Europe/Berlin", **timetable):
    trains = {"entrance": "west", "people": 100} | timetable
    return Site(**hall_keys(time_zone=zone, timetables={"trains": trains}))


def calls_on(site, day, hours=24):
    found = Schedule(site).planned("trains", utc(day), utc(day) + 3600 * hours)
    return [(f"{datetime.fromtimestamp(c.due, UTC):%H:%M}", c.people, c.trip) for c in found]


def write_feed(path, **changes):
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in (FEED | changes).items():
            if text is not None:
                archive.writestr(f"{name}.txt", text)
    return path


@pytest.mark.parametrize(("day", "due"), [("2030-03-30", "06:02"), ("2030-03-31", "05:02")])
def test_a_time_of_day_follows_the_sites_clocks_when_they_change(day, due):
    assert calls_on(station(times=["07:02"]), day) == [(due, 100, "")]


def test_days_limit_times_of_day_and_a_night_train_belongs_to_the_day_before():
    site = station("UTC", times=["25:10"], days=["Friday"])
    assert [len(calls_on(site, f"2030-06-0{day}")) for day in (7, 8, 9)] == [0, 1, 0]


def test_a_time_of_day_needs_no_quotes_in_a_site_file(tmp_path):
    path = tmp_path / "site.yaml"
    path.write_text(
        "name: a\nfloor: [[0, 0], [9, 0], [9, 9]]\ntime_zone: utc\n"
        "entrances: {in: {area: [[7, 0], [9, 0], [9, 2]]}}\n"
        "timetables: {trains: {entrance: in, people: 100, times: [17:30, 2030-06-03T18:00+02:00]}}"
    )
    assert [due for due, *_ in calls_on(Site.load(path), "2030-06-03")] == ["16:00", "17:30"]


def test_seconds_count_from_the_start_of_a_run_and_can_repeat():
    calls = Schedule(station(times=[10, 40], every=100)).planned("trains", 1000, 1200, started=900)
    assert [call.due for call in calls] == [1010, 1040, 1110, 1140]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("time,people,trip\n07:02,1200,Zürich\n17:30,,b\n", "utf-8"),
        (
            "Plan 2030\r\n\r\nTrip;Arrival time;Load\r\nZürich;7:02:00;1.200\r\n;;\r\nb;17:30;\r\n",
            "cp1252",
        ),
        ('TIME\tPassengers\tTrain\n7:02 AM\t"1,200"\tZürich\n5:30 pm\t\tb', "utf-16"),
        (
            "date,time,people,trip\n03.06.2030,07:02,1.200E+03,Zürich\n2030-06-03,17:30,,b",
            "utf-8-sig",
        ),
    ],
)
def test_a_csv_file_gives_the_same_calls_however_it_was_saved(tmp_path, text, encoding):
    (file := tmp_path / "trains.csv").write_bytes(text.encode(encoding))
    assert calls_on(station(file=file), "2030-06-03") == [
        ("05:02", 1200, "Zürich"),
        ("15:30", 100, "b"),
    ]


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("when,people\n07:02,5", "no column is named `time`"),
        ("time,people\n07:02,5\n7.h,5", "line 3.*is not a time"),
        ("time,people\n07:02,many", "line 2.*no number of people"),
        ("time\n03/06/2030 07:02", "more than one day"),
        ("time,people\n", "no calls"),
    ],
)
def test_a_bad_csv_file_is_refused_with_its_line(tmp_path, text, problem):
    (file := tmp_path / "trains.csv").write_text(text)
    with pytest.raises(InputError, match=f"trains.csv.*{problem}"):
        Schedule(station(file=file))


def test_a_gtfs_feed_gives_a_stations_arrivals_in_its_own_time_zone(tmp_path):
    site = station(gtfs={"feed": write_feed(tmp_path / "feed.zip"), "stops": "central"})
    assert [(due, trip) for due, _, trip in calls_on(site, "2030-06-03", hours=48)] == [
        ("11:02", "early"),
        ("16:05", "shuttle"),
        ("16:15", "shuttle"),
        ("05:10", "night"),
    ]
    assert calls_on(site, "2030-03-10")[0][0] == "11:02"  # A Sunday on which the clocks change.
    assert idle_timetables(site, Schedule(site), utc("2031-02-01")) == ["trains"]


def test_those_who_come_before_a_call_come_for_its_departure(tmp_path):
    chosen = {"feed": write_feed(tmp_path / "feed.zip"), "stops": "S1", "routes": "Red"}
    found = calls_on(station(gtfs=chosen, after=-300), "2030-06-03")
    assert [due for due, *_ in found] == ["11:03", "13:00"]


@pytest.mark.parametrize(
    ("changes", "problem"),
    [
        ({"stops": "stop_id,stop_name\nA,Other"}, "Central"),
        ({"trips": "route_id,service_id,trip_id\nr1,week,early"}, "'night' is not in trips"),
        ({"trips": None}, "no trips.txt"),
        ({"agency": "agency_timezone\nMars/Olympus"}, "no time zone"),
        ({"calendar": None, "calendar_dates": None}, "neither calendar"),
    ],
)
def test_a_bad_feed_is_refused(tmp_path, changes, problem):
    site = station(gtfs={"feed": write_feed(tmp_path / "feed.zip", **changes), "stops": "Central"})
    with pytest.raises(InputError, match=f"feed.zip.*{problem}"):
        Schedule(site)


@pytest.mark.parametrize(
    ("keys", "problem"),
    [
        ({"zone": "Berlin time"}, "no such time zone"),
        ({"entrance": "nowhere"}, "nowhere"),
        ({"times": ["07:02"], "every": 600}, "in seconds"),
        ({"times": [1], "file": "a.csv"}, "only one of"),
    ],
)
def test_a_bad_timetable_refuses_the_site(tmp_path, keys, problem):
    trains = {"entrance": "west", "people": 100} | keys
    file = write_hall(tmp_path, time_zone=trains.pop("zone", "UTC"), timetables={"trains": trains})
    with pytest.raises(InputError, match=problem):
        Site.load(file)


def test_updates_add_up_and_a_cancelled_call_can_be_put_back():
    schedule = Schedule(station(times=[100, 400]))
    updates = [
        Update(t=0, timetable="trains", due=100, delay=500),
        Update(t=1, timetable="trains", due=110, people=250),
        Update(t=2, timetable="trains", due=400, cancelled=True),
        Update(t=3, timetable="trains", due=400, delay=-20),
        Update(t=4, timetable="trains", due=800, people=30),
    ]

    def known(count):
        calls = schedule.reported("trains", 300, 900, 0, updates[:count])
        return [(expected_at(call), call.people) for call in calls]

    assert known(3) == [(600, 250)]
    assert known(5) == [(380, 100), (600, 250), (800, 30)]


@given(st.lists(st.tuples(st.sampled_from([100, 400, 700]), st.floats(-90, 3000)), max_size=6))
def test_delays_never_add_or_lose_a_call(delays):
    updates = [Update(t=0, timetable="trains", due=due, delay=delay) for due, delay in delays]
    calls = Schedule(station(times=[100, 400, 700])).reported("trains", 0, 4000, 0, updates)
    assert sorted(call.due for call in calls) == [100, 400, 700]


@pytest.mark.parametrize(
    ("fields", "problem"),
    [
        ({"due": 250}, "no such call"),
        ({"trip": "ghost"}, "no such call"),
        ({}, "which call"),
        ({"due": 100, "delay": float("nan")}, "delay"),
        ({"due": 100, "people": -1}, "people"),
    ],
)
def test_an_update_that_fits_no_call_is_refused(fields, problem):
    site = station(times=[100])
    with pytest.raises(InputError, match=problem):
        check_update(
            site, Schedule(site), Update(t=0, timetable="trains", **fields), 0, is_extra=False
        )


@pytest.mark.parametrize(
    ("load", "spread", "left"), [(300, 0.05, 120), (180, 0.05, 9), (180, 0.3, 54), (140, 0.05, 63)]
)
def test_no_more_are_expected_beyond_a_calls_load_than_it_is_unsure(load, spread, left):
    parts = station(times=[1000], over=60).timetables
    [name] = parts
    arrivals = np.append(np.zeros(300), np.full(30, 6.0))
    [surge] = surges([Call(name, 1000, load)], parts, [load], [spread], arrivals, 1060)
    assert surge.people == pytest.approx(left)
