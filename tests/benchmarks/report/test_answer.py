"""The contest, its words, and the screen that ends a sweep."""

import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rich.cells import cell_len

from benchmarks.report.answer import answer
from benchmarks.report.terminal import every_table, one_screen
from benchmarks.report.text import interval, number, shortened, supported
from benchmarks.results.contest import Contest, main_budget
from benchmarks.results.statistics import Estimate

SPREAD = np.array([0.10, 0.30, 0.15, 0.25, 0.20, 0.12, 0.28, 0.20])
JITTER = np.array([1, -1, 1, -1, 1, -1, 1, -1]) * 0.01
FAILED = {"status": "error", "error": "it broke", "gap": None, "regret": None}


def said(results):
    return answer(results.rows, main_budget(results.rows))


def test_pairing_finds_a_small_steady_lead(made_up):
    found = said(made_up({"b": SPREAD + 0.03 + JITTER, "a": SPREAD}))
    assert found.advice == "Use a: its lead is beyond chance." and not found.warnings
    # Student's interval: 0.03 − 2.365 × 0.0107 / √8 = 0.021.
    assert "mean gap is 0.20, ahead of b by 0.030 (95% interval 0.021 to " in found.evidence


def test_a_lead_must_be_over_every_rival(made_up):
    noisy = SPREAD + 0.05 + 10 * JITTER * [1, 1, 1, -1, 1, -1, 1, 1]
    found = said(made_up({"a": SPREAD, "b": SPREAD + 0.02, "c": noisy}))
    assert found.advice == "a leads, but not beyond chance: c could be as good."


def test_gaps_that_are_far_smaller_win_though_the_rivals_scatter(made_up):
    scattered = [0.001, 0.002, 0.002, 0.003, 0.004, 0.012, 0.040]
    contest = Contest(made_up({"a": SPREAD[:7] / 1e4, "b": scattered}).rows)
    assert contest.ranked[1].difference(contest.ranked[0]).estimate.low < 0 and contest.is_clear


def test_twins_tie(made_up):
    assert said(made_up({"a": SPREAD, "b": SPREAD})).advice == "a and b tie for the lead."


@pytest.mark.parametrize("count", [1, 2, 4])
def test_few_instances_give_a_warning_and_no_winner(made_up, count):
    found = said(made_up({"a": SPREAD[:count], "b": SPREAD[:count] + 0.5}))
    assert "too small" in found.advice and "fewer than 5" in found.warnings[0]


@pytest.mark.slow
@pytest.mark.parametrize(("learners", "count"), [(2, 5), (2, 20), (3, 7), (9, 7)])
@pytest.mark.parametrize("shape", [0.3, 5])
def test_equal_learners_rarely_give_a_winner(made_up, learners, count, shape):
    rng, sweeps = np.random.default_rng(0), 500
    drawn = rng.gamma(shape, 0.01, (sweeps, learners, count))
    wins = sum(
        Contest(made_up({str(at): own for at, own in enumerate(gaps)}).rows).is_clear
        for gaps in drawn
    )
    assert wins / sweeps < 0.05 + 2 * math.sqrt(0.05 / sweeps)


@pytest.mark.parametrize(
    ("status", "reason"), [("error", "failed or missing"), ("over-limit", "limit on waves")]
)
def test_a_learner_with_an_unfinished_run_cannot_win(made_up, status, reason):
    def change(learner, instance, budget):
        return FAILED | {"status": status} if (learner, instance) == ("best", 0) else {}

    results = made_up({"best": SPREAD / 9, "a": SPREAD, "b": SPREAD + 0.1}, change=change)
    found, screen = said(results), one_screen(results, Path("report.html"))
    assert found.advice.startswith("Use a:")
    assert reason in found.warnings[0] and found.warnings[0].endswith("best.")
    assert ("it broke" in screen) == (status == "error")


def test_an_exception_to_the_lead_is_named(made_up):
    def change(learner, instance, budget):
        upset = {"gap": 0.0} if learner == "b" and (instance == 0 or budget == 100) else {}
        return upset | {"group": "odd" if instance == 0 else "usual"}

    assert said(made_up({"a": SPREAD, "b": SPREAD + 0.3}, (100, 1000), change)).remarks == [
        "Other leaders by budget: b at 100 rounds.",
        "Other leaders by family: b on odd.",
    ]


def test_each_limit_on_waves_has_its_own_leader(made_up):
    def change(learner, instance, budget):
        return {"base_learner": learner[0], "wave_limit": int(learner[1])}

    order = "a9", "b9", "a3", "b3", "b1", "a1"
    results = made_up({name: SPREAD + at / 10 for at, name in enumerate(order)}, change=change)
    assert said(results).remarks == ["Other leaders by limit on waves: b with 1 wave."]


def test_action_queries_rank_apart_and_agents_that_learn_are_explained(made_up):
    def change(learner, instance, budget):
        return {"agent_learns": True} | ({"query_model": "action"} if learner == "spy" else {})

    found = said(made_up({"spy": SPREAD / 9, "a": SPREAD, "b": SPREAD + 0.1}, change=change))
    assert found.advice.startswith("Use a:") and "spy" in found.remarks[0]
    assert "may be negative" in found.warnings[0]


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    names=st.lists(
        st.text("ab 界\n\x1b", min_size=1, max_size=120), min_size=1, max_size=25, unique=True
    ),
    count=st.integers(1, 6),
    seed=st.integers(0, 99),
)
def _fits_one_screen(made_up, names, count, seed):
    rng = np.random.default_rng(seed)

    def change(learner, instance, budget):
        row = {"group": "g" * 50 + str(instance % 2), "agent_learns": True}
        row |= {"benchmark": "best known"}
        status = rng.choice(["ok", "error", "over-limit"], p=[0.94, 0.03, 0.03])
        return row if status == "ok" else row | FAILED | {"status": status, "error": "why " * 99}

    results = made_up({name: rng.random(count) ** 9 for name in names}, (100, 10**12), change)
    lines = one_screen(results, Path("out/report.html")).split("\n")
    assert len(lines) <= 22 and max(map(cell_len, lines)) <= 80 and lines[-1].endswith(".html")
    assert all(line.isprintable() for line in lines) and "\x1b" not in every_table(results)


def test_any_sweep_ends_on_one_screen(made_up):
    _fits_one_screen(made_up)


@pytest.mark.parametrize(
    ("found", "shown"),
    [
        ((0.031234, 0.024111, 0.038456), "0.031 [0.024, 0.038]"),
        ((0.5123456, 0.5121, 0.5126), "0.51235 [0.51210, 0.51260]"),
        ((0.4321, 0.1, 0.9), "0.4 [0.1, 0.9]"),
        ((0.05, -0.0004, 0.13), "0.05 [-0.0004, 0.13]"),
        ((0.63363, math.nan, math.nan), "0.63"),
        ((1e-12, 0, 1e-11), "0 [0, 0]"),
    ],
)
def test_numbers_have_the_digits_that_their_intervals_support(found, shown):
    assert interval(Estimate(*found)) == shown


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.floats(-10, 10), st.floats(1e-6, 10))
def test_rounding_stays_well_inside_the_interval(mean, half):
    found = Estimate(mean, mean - half, mean + half)
    assert [float(text) for text in supported(found)] == pytest.approx(list(found), abs=half / 5)


@pytest.mark.parametrize(("mean", "shown"), [(999.9, "1,000"), (999.4, "999"), (1e7 - 0.1, "1e7")])
def test_a_mean_that_rounds_to_a_budget_is_printed_like_it(mean, shown):
    assert number(mean) == shown


def test_a_shortened_name_keeps_the_end_that_tells_it_apart():
    assert shortened("a-long-name-of-a-learner (3 waves)", 20) == "a-long-na..(3 waves)"


def test_the_papers_learners_get_a_line_each_at_their_own_budgets(made_up):
    def change(learner, instance, budget):
        own = {"budget": 10**12, "queries": 10**12, "regret": 5e10} if learner != "a" else {}
        return {"learner_name": learner} | own

    gaps = {"a": [0.1] * 5, "b": [0.1] * 5, "threshold": [0.02] * 5}
    rows = made_up(gaps | {"explore-then-commit": [0.03] * 5}, change=change).rows
    assert answer(rows, 1000).remarks == [
        "The paper's threshold: 1e12 queries, gap 0.020.",
        "The paper's explore-then-commit: 1e12 queries, gap 0.030, regret 0.050 a round.",
        "Not run at this budget: b.",
    ]
    rows[-1]["status"] = "error"
    assert "finished only 4 of 5 runs" in answer(rows, 1000).remarks[1]
