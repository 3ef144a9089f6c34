import json
import re
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from typer.testing import CliRunner

import crowdtwin
from crowdtwin import InputError, Site, Tracks
from crowdtwin.backtest.lead_errors import lead_errors
from crowdtwin.backtest.observed import Observed
from crowdtwin.backtest.recording import Recording
from crowdtwin.backtest.replay import AHEAD, Foreseen
from crowdtwin.backtest.run import backtest
from crowdtwin.backtest.warning_record import warning_record
from crowdtwin_services.cli.app import build_app
from tests.sites import box, hall, write_hall

HALL = hall(stop=30)
STEPS = np.arange(0, 2000, 0.4).round(3)


@cache
def rush():
    return crowdtwin.simulate(HALL, seed=1).tracks.resample(0.8)


def test_an_outlook_is_the_same_if_the_file_ends_there_and_whichever_others_are_made():
    whole = backtest(rush(), HALL, start=7, stop=45, every=19).outlooks
    for outlook in whole[1:]:
        [alone] = backtest(rush().between(0, outlook.t), HALL, start=outlook.t).outlooks
        np.testing.assert_array_equal(alone.bands, outlook.bands)
        assert alone.warnings == outlook.warnings


@given(st.floats(3, 30), st.integers(0, 99))
def test_no_later_row_shows_in_the_steps_even_with_gaps_and_people_reported_in_turn(t, seed):
    random, tracks = np.random.default_rng(seed), rush().between(0, 34)
    shifted = Tracks(
        tracks.ids, tracks.t + random.uniform(0, 0.8, 200)[tracks.ids % 200], tracks.xy
    )
    gappy = shifted.select(random.random(len(tracks)) > 0.1)
    whole, cut = (Recording(HALL, each).known_at(t) for each in (gappy, gappy.between(0, t + 1e-3)))
    assert whole[-1].t > t - 2.5
    for one, other in zip(whole, cut, strict=True):
        np.testing.assert_array_equal(one.xy, other.xy)


def test_an_outage_is_no_data_and_not_an_empty_floor():
    tracks = rush().select((rush().t < 22) | (rush().t > 34))
    result = backtest(tracks, HALL, start=20, stop=28, every=8)
    assert [np.isnan(outlook.bands).all() for outlook in result.outlooks] == [False, True]
    assert np.isnan(result.observed.at(np.array([30.0]))).all()


def test_errors_are_set_beside_the_rules_on_a_density_that_rises_steadily():
    observed = Observed(STEPS, STEPS[:, None] / 1000)
    offsets = np.array([-0.1, 0.002, 0.1])
    outlooks = [
        Foreseen(t, (t + np.array(AHEAD))[None, :, None] / 1000 + offsets, {}) for t in (400, 1500)
    ]
    first, *_, last = lead_errors(outlooks, observed, [0])
    assert (first.cases, last.cases, first.coverage) == (2, 1, 1)
    assert list(first.rule_errors.values()) == pytest.approx([0.01, 0.04, 0.16], abs=0.0005)
    assert (first.error, first.bias, first.share_of_best_rule) == pytest.approx((0.002, 0.002, 0.2))


def test_warnings_are_found_missed_false_or_undecided():
    site = Site(
        name="a", floor=box(0, 0, 9, 9), zones={"z": {"area": box(0, 0, 9, 9), "threshold": 2}}
    )
    over = sum(
        (start <= STEPS) & (start + seconds > STEPS)
        for start, seconds in ((500, 30), (900, 30), (1100, 2))
    )
    named = dict.fromkeys(range(140, 520, 20), 500) | {100: 1000, 120: 1000, 1200: 1300, 1900: 2300}
    outlooks = [
        Foreseen(t, np.zeros(0), {"z": [named[t] - t]} if t in named else {})
        for t in range(20, 2000, 20)
    ]
    jams, warnings = warning_record(site, outlooks, Observed(STEPS, 3.0 * over[:, None]))
    assert [(jam.start, jam.lead) for jam in jams] == [(500, 360), (900, None)]
    assert [(w.start, w.is_early, w.came_true) for w in warnings] == [
        (100, True, True),
        (140, True, True),
        (1200, False, False),
        (1900, True, None),
    ]


@pytest.mark.parametrize(
    ("options", "problem"),
    [
        ({"start": 5000}, "no outlook lies in this period"),
        ({"start": 20, "stop": 10}, "no outlook lies in this period"),
        ({"every": 0}, "at least 0.4"),
        ({"stop": float("nan")}, "number of seconds"),
    ],
)
def test_a_bad_period_is_refused(options, problem):
    with pytest.raises(InputError, match=problem):
        backtest(rush(), HALL, **options)


def test_tracks_of_another_floor_or_of_weeks_are_refused():
    with pytest.raises(InputError, match="on the floor of hall"):
        backtest(Tracks(rush().ids, rush().t, rush().xy + 100), HALL)
    with pytest.raises(InputError, match="hours"):
        backtest(Tracks(rush().ids, rush().t * 1e5, rush().xy), HALL)


def test_the_command_finds_a_jam_and_writes_outlooks_and_a_page(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    name = "=<b>gates"
    write_hall(tmp_path, zones={name: {"area": box(9.5, 2, 12, 6), "threshold": 2}})
    rush().save("rush.csv")
    line = "backtest rush.csv --site hall.yaml --stop 32 -o out.csv --report trust.html --json"
    result = json.loads(
        CliRunner().invoke(build_app(), line.split(), catch_exceptions=False).stdout
    )
    [jam] = (jam for jam in result["warnings"]["jams"] if jam["zone"] == name)
    assert jam["lead"] >= 4 and result["leads"][0]["share_of_best_rule"] < 1
    table = pd.read_csv("out.csv")
    assert list(table) == ["t", "zone", "ahead", "low", "median", "high"]
    assert set(table.ahead) >= {10, 30, 60, 120, 300, 900} and set(table.zone) == {f"'{name}"}
    assert sorted(set(table.t)) == list(range(4, 33, 4))
    assert ((table.low <= table["median"]) & (table["median"] <= table.high)).all()
    page = (tmp_path / "trust.html").read_text()
    assert "These people are simulated" in page and "<b>" not in page
    assert re.search("Warnings: 1 found", page)


def test_began_puts_a_files_clock_on_the_timetables(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    train = {"entrance": "west", "people": 150, "over": 30, "times": ["07:05"]}
    write_hall(tmp_path, time_zone="Asia/Tokyo", timetables={"trains": train})
    rush().save("rush.csv")

    def run(*flags):
        line = ["backtest", "rush.csv", "--site", "hall.yaml", "--stop", "4", "-o", "out.csv"]
        return CliRunner().invoke(build_app(), [*line, *flags], catch_exceptions=False)

    assert "--began" in run().stderr
    expected = []
    for began in ("2030-06-03T07:00:45", "2030-06-03T09:00"):
        assert "--began" not in run("--began", began).stderr
        table = pd.read_csv("out.csv").query("t == 4 and ahead == 300 and zone == 'gates'")
        expected.append(table["median"].item())
    assert expected[0] > expected[1] + 0.5


def test_on_real_commuters_the_outlook_beats_the_plain_rules(data):
    folder = data / "grand-central"
    tracks = Tracks.load(folder / "first-half.csv.gz").between(0, 460)
    site = Site.load(folder / "site.yaml")
    brief = site.model_copy(update={"advice": site.advice.model_copy(update={"horizon": 60})})
    ten, *others = backtest(tracks, brief, start=140, stop=440, every=20).errors()
    assert ten.share_of_best_rule < 0.85 and others[0].share_of_best_rule < 1
    assert 0.75 < ten.coverage < 0.97
