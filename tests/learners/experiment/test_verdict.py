import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.studies import verdict as study
from instances import InputNote
from learners import Experiment
from learners.experiment.decision.comparison import compare
from learners.experiment.decision.sequence import Bets, Side, share
from learners.experiment.state.journal import Row

USUAL, BONUS = [0, 1], [0, 3]
ONE = np.zeros(1, dtype=np.intp)


def judged(*rows, **options):
    experiment = Experiment([0, 10], status_quo=USUAL, **options)
    for row in rows:
        experiment.record(*row)
    return experiment.verdict()


def test_a_clear_gain_wins_with_an_interval_around_it():
    verdict = judged((USUAL, [800, 200]), (BONUS, [300, 700]))
    error = math.sqrt((81 * 0.16 + 49 * 0.21) / 1000)
    assert verdict.better is True and verdict.contract.tolist() == BONUS
    assert np.mean(verdict.interval) == verdict.gain == pytest.approx(4.9 - 1.8)
    assert 3 * error < verdict.interval[1] - verdict.gain < 5.5 * error


def test_nothing_wins_without_a_comparison():
    assert not Experiment([0, 10]).verdict().better
    assert judged().rounds_needed > 0
    assert not judged((USUAL, [800, 200], 1), (BONUS, [300, 700], 2)).better
    assert not judged((USUAL, [800, 200], "history"), (BONUS, [300, 700], "history")).better
    assert not judged((USUAL, [800, 200]), (BONUS, [300, 700]), bound=2).better
    assert judged((USUAL, [800, 200]), (BONUS, [300, 700]), unit=2).better


@pytest.mark.parametrize("order", [1, -1], ids=["status quo first", "status quo last"])
def test_a_good_wave_flatters_no_arm(order):
    # Pooled, the bonus looks far better. Within each wave it is worse.
    bad = (USUAL, [9000, 1000]), (BONUS, [90, 10])
    good = (USUAL, [10, 90]), (BONUS, [1000, 9000])
    verdict = judged(*((*row, 1) for row in bad[::order]), *((*row, 2) for row in good[::order]))
    assert not verdict.better and verdict.gain == pytest.approx(-1)


def test_the_shares_of_the_risk_sum_to_one():
    assert share(np.arange(1, 11), 10).sum() == pytest.approx(0.5)
    assert 0.9999 < share(np.arange(1, 10**6), 10).sum() < 1


@given(st.lists(st.integers(1, 40), min_size=1, max_size=5))
def test_the_risks_of_all_challengers_together_stay_within_the_promise(newcomers):
    experiment, bonuses = Experiment([0, 10], status_quo=USUAL), itertools.count(2, 0.01)
    for wave, arms in enumerate(newcomers, 1):
        for contract in USUAL, *([0, next(bonuses)] for _ in range(arms)):
            experiment.record(contract, [7, 3], wave)
    risks = experiment.comparison().risks
    assert len(risks) == sum(newcomers) and 2 * risks.sum() <= 0.05


def test_a_lead_that_wins_alone_does_not_win_as_the_best_of_many():
    """The best of 20,000 tied arms is 4.6 standard errors ahead in about one run of 24."""
    rounds = 10_000
    lucky = round(0.3 * rounds + 4.6 * math.sqrt(0.21 * rounds))
    rows = [Row(1, (0.0, 1.0), (7 * 10**7, 3 * 10**7))]
    rows += [Row(1, (0.0, 1.0001), (rounds - lucky, lucky))]
    others = [Row(1, (0.0, 1 + arm / 10**9), (7000, 3000)) for arm in range(1, 20_000)]
    alone, among = (compare(log, np.array([0.0, 10]), (0.0, 1.0)) for log in (rows, rows + others))
    assert alone.low.max() > 0 > among.low.max()


@given(st.randoms(), st.integers(2, 8))
def test_results_in_parts_give_the_interval_of_the_whole(random, days):
    whole = [
        (c, [40 * days, good * days], w) for w in (1, 2) for c, good in [(USUAL, 9), (BONUS, 30)]
    ]
    parts = [(c, [count // days for count in counts], w) for c, counts, w in whole] * days
    random.shuffle(parts)
    assert judged(*parts).interval == judged(*whole).interval


def test_an_arm_that_only_had_a_good_week_is_not_advised():
    experiment = Experiment([0, 10], status_quo=[0, 2], unit=0.01, seed=0)
    weeks = {2: [4000, 1000], 1: [4500, 500]}, {2: [200, 800], 3: [1000, 4000], 5: [200, 800]}
    for wave, week in enumerate(weeks, 1):
        for bonus, counts in week.items():
            experiment.record([0, bonus], counts, wave)
    assert experiment.recommend()[1] < 3


@pytest.mark.parametrize("wave", [1, "history"])
def test_a_status_quo_that_beats_every_allowed_arm_is_kept(wave):
    with pytest.warns(InputNote, match="breaks the bound"):
        experiment = Experiment([0, 4, 10], status_quo=[0, 3, 4], floor=3, unit=0.05, seed=0)
    experiment.record([0, 3, 4], [100, 500, 400], wave)  # earns 2.9
    experiment.record([3, 3, 4], [800, 100, 100], wave)
    experiment.record([3, 4, 7], [100, 400, 500], wave)  # earns 1.2
    assert experiment.recommend().tolist() == [0, 3, 4]


def test_the_closed_form_is_the_mean_error_over_all_orders():
    profits, rounds = np.array([-1.0, 0.5, 4]), [0, 0, 1, 2, 2, 2]
    errors = []
    for order in itertools.permutations(profits[rounds]):
        guesses = [1.5, *(np.cumsum(order) / np.arange(1, 7))[:-1]]
        errors.append(((np.array(order) - guesses) ** 2).sum())
    side = Side.of(profits[None], np.array([[2.0, 1, 3]]), ONE)
    assert side.errors[0] == pytest.approx(np.mean(errors))


@pytest.mark.parametrize(("own", "base"), [(0.5, 0.5), (0.02, 0.6), (0.9, 0.05)])
def test_no_stake_gains_on_average(own, base):
    """Every outcome of a wave is listed, so the expected wealth is exact."""
    profits, wealth = np.array([[0.0, 1.0]]), 0
    for ours, theirs in itertools.product(range(8), range(4)):
        counts = np.array([[7.0 - ours, ours]]), np.array([[3.0 - theirs, theirs]])
        bets = Bets(*(Side.of(profits, side, ONE) for side in counts), ONE)
        chance = math.comb(7, ours) * own**ours * (1 - own) ** (7 - ours)
        chance *= math.comb(3, theirs) * base**theirs * (1 - base) ** (3 - theirs)
        surprise = bets.stakes[0] * bets.weights * (bets.gains - (own - base))
        wealth += chance * np.exp(np.array([surprise, -surprise]) - bets.penalties[0])
    assert 0.999 < wealth.max() <= 1 + 1e-12


@given(st.floats(1e-6, 1e6), st.floats(-100, 100))
def test_the_verdict_is_the_same_in_any_money(scale, shift):
    experiment = Experiment(scale * np.array([shift, shift + 10]), status_quo=[0, scale])
    experiment.record([0, scale], [80, 20])
    experiment.record([0, 3 * scale], [30, 70])
    expected = judged((USUAL, [80, 20]), (BONUS, [30, 70])).interval
    assert np.array(experiment.verdict().interval) / scale == pytest.approx(expected, abs=1e-6)


def test_the_rounds_needed_are_about_right():
    def after(waves):
        arms = (USUAL, [420, 180]), (BONUS, [350, 250])
        return judged(*((*arm, wave + 1) for wave in range(waves) for arm in arms))

    promised = after(1).rounds_needed / 2000
    waves = next(more for more in itertools.count(1) if after(more + 1).better)
    assert waves > 3 and 0.7 < promised / waves < 1.4


@pytest.mark.slow
@pytest.mark.parametrize("picker", [study.keep_the_luckiest, study.favour_in_good_weeks])
def test_false_wins_are_rare_where_the_usual_test_fails(picker):
    runs = [study.tied_run(picker, seed, waves=6, drift=True) for seed in range(150)]
    assert sum(run.interval_missed for run in runs) <= 7
    assert sum(run.naive_win for run in runs) > 75


@pytest.mark.slow
@pytest.mark.parametrize("agent", ["exact", "noisy"])
def test_a_poor_status_quo_is_beaten_within_six_waves(agent):
    cases = itertools.islice(study.cases_with_room(study.AGENTS[agent], 100), 3)
    assert all(study.waves_to_win(*case, study.AGENTS[agent]) <= 6 for case in cases)
