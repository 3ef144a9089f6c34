from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import torch
from pettingzoo.test import parallel_api_test

from crowdtwin import weights_file
from crowdtwin.errors import InputError
from crowdtwin.forecast.forecaster import Forecaster
from crowdtwin.forecast.training import eth_ucy
from crowdtwin.guidance.maddpg import escort_env, observation
from crowdtwin.guidance.maddpg.escort_env import EscortEnv, recorded_steps
from crowdtwin.guidance.maddpg.networks import Networks
from crowdtwin.guidance.maddpg.policy import SHIPPED, SHIPPED_WITHOUT_FORECASTS, Policy
from crowdtwin.guidance.maddpg.replay_buffer import ReplayBuffer
from crowdtwin.guidance.maddpg.training import Training, play
from crowdtwin.guidance.maddpg.training_episodes import training_env
from crowdtwin.site.site import Site
from tests.damage import damaged

PASSAGE = Site.load(Path(__file__).parents[3] / "examples" / "passage.yaml")
EMPTY = [escort_env.NOBODY] * escort_env.LONGEST
SHORT = replace(escort_env.CONFIG, episodes=6)


@pytest.fixture(autouse=True)
def one_thread():
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    yield
    torch.set_num_threads(threads)


def training(config=SHORT, seed=0):
    return Training(EscortEnv(EMPTY, "three"), config, Networks.seeded(escort_env.SIZE, 0), seed)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("task", escort_env.TARGETS)
def test_the_escort_tasks_pass_the_pettingzoo_api_test(data, task):
    tracks = eth_ucy.recording("biwi_eth", data / "eth-ucy").between(400, 430)
    parallel_api_test(EscortEnv(recorded_steps(tracks, Forecaster.load()), task), num_cycles=50)


@pytest.mark.filterwarnings("error")
def test_the_evacuation_passes_the_pettingzoo_api_test():
    parallel_api_test(training_env([PASSAGE], None), num_cycles=45)


def test_forecasts_are_all_that_the_two_learners_episodes_differ_in():
    def second_step(forecaster):
        env = training_env([PASSAGE], forecaster)
        env.reset(seed=4)
        seen, rewards, *_ = env.step(dict.fromkeys(env.agents, np.array([-0.5, 0.5])))
        assert all(env.observation_space(agent).contains(seen[agent]) for agent in env.agents)
        return np.array(list(seen.values())), rewards

    (plain, plain_rewards), (informed, rewards) = second_step(None), second_step(Forecaster.load())
    foreseen = observation.SIZE - observation.PRESENT_SIZE
    assert plain_rewards == rewards
    assert (plain[:, :-foreseen] == informed[:, :-foreseen]).all()
    assert not plain[:, -foreseen:].any()
    assert np.abs(informed[:, -foreseen:]).max() > 0.1


def test_the_critic_sees_the_other_guides_in_any_order_but_not_padding():
    critic, random = Networks.seeded(5, 0).critic, torch.Generator().manual_seed(0)
    seen, actions = (torch.randn(1, 4, size, generator=random) for size in (5, 2))
    present = torch.tensor([[1.0, 1, 1, 0]])

    def first_value(order, changed=None):
        acts = actions.clone()
        if changed:
            acts[0, changed] *= -1
        return critic(seen[:, order], acts[:, order], present[:, order])[0, 0].item()

    usual = pytest.approx(first_value([0, 1, 2, 3]), abs=1e-7)
    assert first_value([0, 3, 2, 1]) == usual
    assert first_value([0, 1, 2]) == usual
    assert first_value([0, 1, 2, 3], changed=3) == usual
    assert first_value([0, 1, 2, 3], changed=1) != usual


@pytest.mark.parametrize(("finished", "carry"), [(True, [0.25, 0, 0]), (False, [0.25, 0.25, 0.5])])
def test_returns_go_on_past_a_time_limit_but_not_past_the_end(finished, carry):
    replay = ReplayBuffer(3, guides=2, observation_size=1)
    seen, rewards = np.arange(4.0).reshape(4, 1, 1), np.array([[1.0], [2], [4]])
    replay.add(seen, np.zeros((3, 1, 2)), rewards, finished=finished, discount=0.5, steps=2)
    assert replay.rows.returns[:, 0].tolist() == [2, 4, 4]
    assert replay.rows.later[:, 0, 0].tolist() == [2, 3, 3]
    assert replay.rows.carry[:, 0].tolist() == carry
    assert replay.rows.present.tolist() == [[1, 0]] * 3


def test_guides_learn_to_reach_three_targets():
    run, env = training(replace(escort_env.CONFIG, episodes=50)), EscortEnv(EMPTY, "three")
    assert not play(env, run.networks.act, 0)["success"]
    run.run()
    assert all(play(env, run.networks.act, seed)["success"] for seed in range(10))


def test_an_interrupted_training_ends_exactly_as_an_unbroken_one(tmp_path, monkeypatch):
    def interrupt(done):
        if done > 0.6:
            raise KeyboardInterrupt

    monkeypatch.setattr("crowdtwin.guidance.maddpg.training.CHECKPOINT_SECONDS", 0)
    unbroken, resumed, checkpoint, shares = training(), training(), tmp_path / "run", []
    unbroken.run()
    with pytest.raises(KeyboardInterrupt):
        training().run(checkpoint=checkpoint, progress=interrupt)
    with pytest.raises(InputError, match="other sites or options"):
        training(seed=1).run(checkpoint=checkpoint)
    resumed.run(checkpoint=checkpoint, progress=shares.append)
    assert len(shares) == 2
    assert resumed.curve == unbroken.curve
    torch.testing.assert_close(
        resumed.networks.state_dict(), unbroken.networks.state_dict(), rtol=0, atol=0
    )
    checkpoint.write_bytes(checkpoint.read_bytes()[:-9])
    with pytest.raises(InputError, match="damaged"):
        training().run(checkpoint=checkpoint)


@pytest.mark.parametrize(
    ("file", "forecasts"), [(SHIPPED, True), (SHIPPED_WITHOUT_FORECASTS, False)]
)
def test_a_shipped_policy_is_small_and_survives_a_round_trip(file, forecasts):
    policy = Policy.from_bytes(Policy.load(file).to_bytes())
    assert policy.uses_forecasts is forecasts
    assert policy.to_bytes() == file.read_bytes()
    assert file.stat().st_size < 200_000


def test_other_files_are_refused_as_a_policy(monkeypatch):
    with pytest.raises(InputError, match="not a crowdtwin guidance policy"):
        Policy.from_bytes(Forecaster.load().to_bytes())
    broken = Policy.untrained(uses_forecasts=True, seed=0)
    broken.networks.actor[0].weight.data[0, 0] = np.nan
    with pytest.raises(InputError, match="damaged"):
        Policy.from_bytes(broken.to_bytes())
    with monkeypatch.context() as future:
        future.setattr(weights_file, "VERSION", 99)
        newer = broken.to_bytes()
    with pytest.raises(InputError, match="Upgrade crowdtwin"):
        Policy.from_bytes(newer)


def test_a_damaged_policy_is_refused_or_still_finite():
    refused = 0
    for content in damaged(SHIPPED.read_bytes(), copies=60):
        try:
            assert all(p.isfinite().all() for p in Policy.from_bytes(content).networks.parameters())
        except InputError:
            refused += 1
    assert refused > 20
