from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import shapely

from crowdtwin.clock import STEP
from crowdtwin.crowd.plan import OpenExit, PostGuide
from crowdtwin.crowd.simulation import Simulation
from crowdtwin.crowd.validation import MAX_ACTIONS
from crowdtwin.drill.policies import make_policy
from crowdtwin.drill.runner import Moment, run_drill, stand_in_crowd
from crowdtwin.guidance.candidates import WALKING_SPEED
from crowdtwin.guidance.maddpg.cloning import clone
from crowdtwin.guidance.maddpg.policy import Policy
from crowdtwin.guidance.maddpg.rollout import Rollout
from crowdtwin.guidance.maddpg.team import Team
from crowdtwin.guidance.maddpg.to_plan import post_guides, twin_opening
from crowdtwin.guidance.usable_exits import UsableExits
from crowdtwin.learning import finetune_policy
from crowdtwin.learning.promotion import Comparison
from crowdtwin.learning.training_window import TrainingWindow
from crowdtwin.site.site import Site
from crowdtwin.tracks.tracks import Tracks
from crowdtwin.twin.door_zones import with_door_zones
from crowdtwin.twin.estimation.infer_state import infer_state
from crowdtwin.twin.simulator_fit import SimulatorFit
from crowdtwin.twin.zone_readings import ZoneMeter
from crowdtwin.vision.view import SiteView

GUIDING = ["sketch", "quickest", "maddpg", "pi-maddpg"]
PASSAGE_TEXT = (Path(__file__).parents[3] / "examples" / "passage.yaml").read_text()
RUSH_TEXT = PASSAGE_TEXT.replace("rate: 4.0, stop: 400", "rate: 5.0, stop: 110")
RUSH = Site.from_text(RUSH_TEXT)

BENT = Site.from_text("""
floor: POLYGON ((0 0, 7 0, 7 -1, 8.2 -1, 8.2 0, 18 0, 18 16, 15 16, 15 17, 14 17, 14 16, 10 16,
  10 9, 0 9, 0 0), (13 4, 14 4, 14 5, 13 5, 13 4))
exits:
  front: {area: [[14, 16.5], [15, 16.5], [15, 17], [14, 17]]}
  side: {area: [[7, -1], [8.2, -1], [8.2, -0.5], [7, -0.5]], open: false}
zones:
  door: {area: [[13, 13], [16, 13], [16, 16], [13, 16]], threshold: 2}
crowd:
  - {area: [[0, 3], [1, 3], [1, 7], [0, 7]], rate: 3.5, stop: 90, exit: front}
""")


def room(*, doors, count, length=12, share=1.0):
    """Doors of 1 m spread along one wall, and a crowd in the first `share` of the length."""
    places = np.linspace(0.5, length - 1.5, doors)
    exits = {f"door {n}": {"area": shapely.box(x, 0, x + 1, 0.5).wkt} for n, x in enumerate(places)}
    area = shapely.box(0, 0, share * length, 16).wkt
    parts = {"exits": exits, "crowd": [{"area": area, "count": count}]}
    return Site.model_validate(
        {"floor": shapely.box(0, 0, length, 16).wkt, "zones": {"crowd": {"area": area}}, **parts}
    )


def huddle(x, count):
    return np.random.default_rng(0).uniform((x - 0.7, 0.8), (x + 0.7, 2.5), (count, 2))


def drill(site, policy, **options):
    crowd = stand_in_crowd(site, seed=3, compliance=0.8)
    return run_drill(site, make_policy(policy, site), crowd, **options)


@cache
def unguided(seconds):
    return drill(RUSH, "none", duration=seconds, keep_tracks=True).tracks


@cache
def shortest():
    return drill(RUSH, "shortest")


@pytest.mark.parametrize("policy", GUIDING)
def test_guidance_empties_the_passage_sooner_than_opening_the_doors_alone(policy):
    result = drill(RUSH, policy)
    assert result.exited == result.people == shortest().people
    assert result.executed[0].t == shortest().executed[0].t
    share = 0.9 if policy == "sketch" else 0.8  # Arrows cannot make up for those who ignore them.
    assert result.mean_transit_seconds < share * shortest().mean_transit_seconds


@pytest.mark.parametrize("policy", GUIDING)
def test_nothing_is_done_without_congestion_or_without_a_second_exit(policy):
    calm = Site.from_text(PASSAGE_TEXT.replace("rate: 4.0", "rate: 1.25"))
    assert not drill(calm, policy, duration=20).executed
    shut = Site.from_text(RUSH_TEXT + "advice: {keep_closed: [north, south]}")
    result = drill(shut, policy, duration=50)
    assert result.peak_density > 2.5
    assert not result.executed


@pytest.mark.parametrize("policy", GUIDING)
def test_nobody_is_sent_to_an_exit_that_must_stay_closed(policy):
    site = Site.from_text(RUSH_TEXT + "advice: {keep_closed: [north]}")
    named = {a.exit for done in drill(site, policy, duration=50).executed for a in done.plan}
    assert "south" in named
    assert "north" not in named


def test_no_arrow_is_sketched_where_the_doors_share_the_crowd_fairly():
    site = with_door_zones(room(doors=2, count=200))
    result = drill(site, "sketch")
    assert result.peak_density > 3
    assert not result.executed


def test_quickest_path_speaks_to_more_people_than_one_plan_can_hold():
    result = drill(room(doors=2, count=1500, length=60, share=0.4), "quickest", duration=3)
    assert [len(done.plan) for done in result.executed][:1] == [MAX_ACTIONS]


def test_a_queue_counts_in_the_seconds_left():
    doors = UsableExits(RUSH, ["main", "north"])
    xy = np.array([[14.5, 6.5]] * 3 + [[1.0, 6.5], [14.5, 6.5], [14.5, 6.5]])
    walks = doors.distances(xy) / WALKING_SPEED
    left = doors.seconds_left(xy, np.array([0, 0, 0, 0, 1, -1]))
    np.testing.assert_allclose(np.sort(left[:3]), walks[0, 0] + np.arange(3) / doors.flows[0])
    np.testing.assert_allclose(left[3:], [walks[3, 0], walks[4, 1], 0])


def test_guides_who_have_passed_each_other_do_not_both_speak():
    team = Team(RUSH, ["main", "north"], ["main"], np.array([[13.0, 6.5]]), None)
    team.xy = np.array([[13.0, 6.0], [13.0, 11.0]])
    assert [post.exit for post in team.posts()] == ["main", "north"]
    team.xy = team.xy[::-1]
    assert [post.exit for post in team.posts()] == ["north"]


def standing_still(site, places, seconds):
    """The exits that have a guide at each decision, for people who stand at `places(t)`."""
    guides, steps, named = make_policy("maddpg", site), [], []
    for step in range(round(seconds / STEP)):
        xy = places(step * STEP)
        steps.append(SiteView.whole(step * STEP, np.arange(len(xy)), xy))
        densities = ZoneMeter(site).densities(xy)
        if plan := guides(Moment(site, step * STEP, steps, densities, ())):
            named.append({action.exit for action in plan})
    return named


def test_guides_stand_down_when_nobody_leaves():
    site, jam = with_door_zones(room(doors=2, count=1)), huddle(1.0, 60)
    named = standing_still(site, lambda t: jam if t < 1 else jam[:5], 40)
    assert 11 <= len(named) <= 12


def test_guides_move_on_to_a_jam_at_an_exit_that_has_none():
    site = with_door_zones(room(doors=6, count=1, length=60))
    named = standing_still(
        site, lambda t: huddle(1.0 if t < 5 else 59.0, 200 - round(t / STEP)), 33
    )
    assert "door 5" not in named[0]
    assert "door 5" in named[-1]


def test_posted_guides_help_on_a_floor_that_was_never_trained_on():
    def person_seconds(guided):
        crowd = Simulation(BENT, seed=1, compliance=0.7, fps=2.5)
        crowd.advance(36)
        state = infer_state(BENT, crowd.tracks, open_exits={"front"})
        plan = post_guides(Policy.load(), BENT, state, BENT.exits) if guided else ()
        assert all(BENT.floor.contains(shapely.Point(a.position)) for a in plan[1:])
        crowd.apply(plan or (OpenExit("side"),))
        crowd.advance(120)
        return crowd.person_seconds, plan

    (without, _), (guided, plan) = person_seconds(False), person_seconds(True)
    assert plan[0] == OpenExit("side")
    assert all(isinstance(action, PostGuide) for action in plan[1:])
    assert guided < 0.85 * without


def test_no_guide_is_posted_without_people_or_without_a_choice():
    state = infer_state(RUSH, unguided(60), open_exits={"main"})
    assert post_guides(Policy.load(), RUSH, state, ["main"]) == ()
    nobody = infer_state(RUSH, Tracks.empty(), open_exits={"main"}, t=0)
    assert post_guides(Policy.load(), RUSH, nobody, RUSH.exits) == ()


def test_a_lesson_can_improve_a_poor_policy():
    """In a rush all three doors are full wherever the guides stand, so this is the usual crowd."""
    poor = Policy.untrained(uses_forecasts=False, seed=0).to_bytes()
    passage = Site.from_text(PASSAGE_TEXT)
    tracks = drill(passage, "none", duration=50, keep_tracks=True).tracks
    candidate = finetune_policy.retrain(TrainingWindow(passage, tracks, (), poor))
    assert candidate.is_better, candidate.evidence
    assert Policy.from_bytes(candidate.content).to_bytes() == candidate.content != poor


def test_a_cloned_actor_walks_to_its_posts_in_another_crowd():
    state = infer_state(RUSH, unguided(60).between(0, 20), open_exits={"main"})
    posts = {
        "main": np.array([10.0, 6.5]),
        "north": np.array([6.0, 10]),
        "south": np.array([6.0, 3]),
    }
    *shown, other = (
        Rollout(twin_opening(RUSH, state, RUSH.exits, SimulatorFit.of(RUSH), seed=n))
        for n in range(4)
    )
    start = Policy.untrained(uses_forecasts=False, seed=0)
    content = start.to_bytes()
    networks = clone(start.networks, posts, shown, 10, np.random.default_rng(0))
    other.head_count(lambda rollout: rollout.team.walk(networks.act(rollout.observe())), 10)
    misses = np.hypot(*(other.team.xy - [posts[name] for name in other.team.exits]).T)
    assert misses.max() < 1.5
    assert start.to_bytes() == content


def test_a_candidate_that_has_learnt_nothing_does_not_win(monkeypatch):
    monkeypatch.setattr(finetune_policy, "ONWARDS", replace(finetune_policy.ONWARDS, episodes=1))
    # In one decision nobody whom a guide turns gets out, so no posts can beat the parent.
    monkeypatch.setattr(finetune_policy, "DECISIONS", 1)
    candidate = finetune_policy.retrain(TrainingWindow(RUSH, unguided(60), (), b""))
    assert candidate.content == Policy.load().to_bytes()
    assert not candidate.is_better


@pytest.mark.parametrize(
    ("after", "wins"),
    [([45, 54, 63, 72], True), ([30, 70, 50, 90], False), ([49.9, 59.9, 69.9, 79.9], False)],
    ids=["steady gain", "gain within the noise", "sure but trifling gain"],
)
def test_only_a_measurable_gain_wins(after, wins):
    before = np.array([50.0, 60, 70, 80])
    assert Comparison.of("people", before, np.array(after)).is_better == wins


@pytest.mark.parametrize("seconds", [-1, 0, 6])
def test_too_short_a_lesson_teaches_nothing(seconds):
    assert (
        finetune_policy.retrain(TrainingWindow(RUSH, unguided(60).between(0, seconds), (), b""))
        is None
    )
