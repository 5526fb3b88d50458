"""However a true log is cut into files, it is counted rightly or a message says why not."""

import tempfile
import warnings
from collections import Counter
from itertools import pairwise, zip_longest
from pathlib import Path

import numpy as np
from hypothesis import example, given, settings
from hypothesis import strategies as st

from instances import InputError
from learners import Experiment
from learners.experiment import assign, record_file, write_payouts
from learners.experiment.files.sheet import write_table
from learners.experiment.state.journal import Offer, Plan

# The dearer arm does no better in either wave, but has most of its rounds in the good one.
CELLS = {(1, 1): (270, 30), (1, 2): (27, 3), (2, 1): (3, 27), (2, 2): (30, 270)}
WORKERS = [
    (f"{wave}{pay}{outcome}{number:03}", wave, pay, outcome)
    for (wave, pay), counts in CELLS.items()
    for outcome, count in enumerate(counts)
    for number in range(count)
]
SPELLINGS = {1: ["2026-03-02", "2 March 2026"], 2: ["2026-03-09", "Mar 9, 2026"]}


def table(workers, shape, dated, rng):
    """A log with ids, with a row for each worker, or with a row for each arm."""
    names = {wave: [str(rng.choice(spellings))] * dated for wave, spellings in SPELLINGS.items()}
    header = ["wave"] * dated + ["pay 0", "pay 1"]
    if shape == "arms":
        seen = Counter(worker[1:] for worker in workers)
        cells = dict.fromkeys(key[:2] for key in seen)
        rows = [[*names[w], 0, pay, seen[w, pay, 0], seen[w, pay, 1]] for w, pay in cells]
        return [[*header, "0", "1"], *rows]
    ids = shape == "ids"
    rows = [[*names[wave], 0, pay, outcome] + [who] * ids for who, wave, pay, outcome in workers]
    return [[*header, "outcome"] + ["id"] * ids, *rows]


@example(16558265, False, False)
@settings(max_examples=25, deadline=None)
@given(st.integers(0, 2**32), st.booleans(), st.booleans())
def test_any_cut_of_a_log_counts_rightly_or_says_why_not(seed, all_ids, all_waves):
    rng = np.random.default_rng(seed)
    files = []
    for wave in SPELLINGS:
        workers = [WORKERS[at] for at in rng.permutation(len(WORKERS)) if WORKERS[at][1] == wave]
        cuts = [0, *sorted(rng.choice(np.arange(1, 330), rng.integers(3), replace=False)), 330]
        for start, end in pairwise(cuts):
            overlap = rng.choice([0, rng.integers(start + 1), start])
            files += [(wave, workers[start - overlap : end])] * rng.integers(1, 3)
    experiment, said = Experiment([0, 10], status_quo=[0, 1]), []
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        for at in rng.permutation(len(files)):
            wave, workers = files[at]
            shape = "ids" if all_ids else rng.choice(["ids", "workers", "arms"])
            told = rng.choice(["column", "flag"] + ["not"] * (not all_waves))
            path = Path(folder, f"{rng.integers(3)}{rng.choice(['.csv', '.tsv', '.xlsx'])}")
            shuffled = [workers[at] for at in rng.permutation(len(workers))]
            write_table(path, table(shuffled, shape, told == "column", rng))
            try:
                record_file(experiment, path, SPELLINGS[wave][1] if told == "flag" else None)
            except InputError as error:
                said.append(str(error))
            assert not experiment.verdict().better
    said += [str(note.message) for note in notes if "--" in str(note.message)]
    truth, counted = Counter(worker[2:] for worker in WORKERS), Counter()
    for row in experiment.journal.rows():
        counted.update({(row.contract[1], at): count for at, count in enumerate(row.counts)})
    assert counted == truth or (said and not (all_ids and all_waves))


@settings(max_examples=40, deadline=None)
@given(st.integers(0, 2**32), st.booleans(), st.booleans())
def test_any_cut_of_scores_by_id_counts_and_pays_each_person_once(seed, rostered, all_waves):
    rng, people = np.random.default_rng(seed), [f"{number:03}" for number in range(24)]
    experiment = Experiment([0, 300], seed=seed, status_quo=[10, 60], scores=[0, 1000])
    rates, truth, files = {"1": 0.05, "2": 0.1}, {}, []
    for wave in (1, 2):
        offers = [Offer(f"w{wave}-{arm}", (10.0, 10 + 1000 * r), 12) for arm, r in rates.items()]
        experiment.journal.add_plan(Plan(wave, 2, 24, tuple(offers)))
        split = rng.permutation([offer.arm for offer in offers] * 12).tolist()
        arms = (
            assign(experiment, people).arms if rostered else dict(zip(people, split, strict=True))
        )
        for person, score in zip(people, rng.permutation(24).tolist(), strict=True):
            truth[wave, person] = arms[person], 40.0 * score + wave, float(rng.integers(9)) or None
        order, cuts = rng.permutation(people).tolist(), [0, *sorted(rng.integers(24, size=2)), 24]
        for start, end in pairwise(cuts):
            files += [(wave, order[rng.integers(start + 1) : end + 1])] * rng.integers(1, 3)
    paid = Counter()
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for at in rng.permutation(len(files)):
            wave, some = files[at]
            rows = [["id", "arm", "score", "before"], *([p, *truth[wave, p]] for p in some)]
            path = Path(folder, f"{at}{rng.choice(['.csv', '.tsv', '.xlsx'])}")
            write_table(path, [row[:1] + row[1 + rostered :] for row in rows])
            stated = wave if all_waves or rng.random() < 0.3 else None
            if_seen = rng.choice([None, "add", "replace"]) if rostered and stated else None
            try:
                record_file(experiment, path, stated, if_seen)
            except InputError as error:
                assert stated is None and "--wave" in str(error)
                record_file(experiment, path, wave)
            if (
                if_seen != "replace"
                and rng.random() < 0.2
                and experiment.journal.records[-1].source == str(path)
            ):
                experiment.undo()
                record_file(experiment, path, wave)
            statement = write_payouts(experiment, Path(folder, f"pay-{at}.csv"))
            paid.update({person: float(amount) for person, amount in statement.amounts.items()})
    counted = [
        ((row.wave, person), (row.arm, score, before))
        for row in experiment.journal.comparable()
        for (person, score), before in zip_longest(row.named(), row.before)
    ]
    assert len(counted) == len(truth) and dict(counted) == truth
    for (_, person), (arm, score, _) in truth.items():
        paid[person] -= 10 + rates[arm[-1]] * score
    assert max(map(abs, paid.values())) < 1e-9 and not experiment.journal.awaited()
