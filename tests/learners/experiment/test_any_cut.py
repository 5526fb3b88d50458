"""However a true log is cut into files, it is counted rightly or a message says why not."""

import tempfile
import warnings
from collections import Counter
from itertools import pairwise
from pathlib import Path

import numpy as np
from hypothesis import example, given, settings
from hypothesis import strategies as st

from instances import InputError
from learners import Experiment
from learners.experiment import record_file
from learners.experiment.files.sheet import write_table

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
