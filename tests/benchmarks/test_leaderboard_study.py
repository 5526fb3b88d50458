from benchmarks.spec import read_spec
from benchmarks.studies.boards import bad_runs, coverage, leads, means
from benchmarks.studies.leaderboard import TUNED_AGENTS, TUNED_FAMILIES, grounds


def runs(learner, gaps):
    row = {"learner": learner, "budget": 10**6, "status": "ok", "scale": 2.0, "seed": 0}
    row |= {"utility": 0.5, "agent": "leaving"}
    return [
        row | {"instance": i, "gap": 2 * gap, "diagnostics": {"utility_interval": [i / 5, 1]}}
        for i, gap in enumerate(gaps)
    ]


def test_the_tables_match_a_count_by_hand():
    rows = runs("revealed-cost", [0.001, 0.001, 0.001, 0.007]) + runs("rival", [0.004] * 4)
    parts = {"home": rows, "away": []}
    assert means("", parts).rows[0][2].startswith("2.5 [")
    assert [row[2:] for row in bad_runs("", parts).rows] == [["25% (7)", "-"], ["0% (4)", "-"]]
    ((_, rival, lead, _),) = leads("", parts).rows
    assert rival == "rival" and lead.endswith("(25%)") and 1 <= float(lead.split()[0]) <= 2
    assert coverage(parts).rows[0][2:4] == ["4", "75.0%"]


def test_half_of_the_away_ground_is_held_out():
    spec = read_spec("away", learners=["zero"])
    rows = [{"agent": a, "group": i.group} for a in spec.agents for i in spec.instances]
    parts = grounds([], rows)
    assert [len(part) for part in parts.values()] == [0, 72, 18, 54, 18]
    held_out = {name for row in parts["away, both held out"] for name in row.values()}
    assert not held_out & {*TUNED_AGENTS, *TUNED_FAMILIES}
