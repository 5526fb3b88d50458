"""Tables of simulated people and their results, for trying the experiment's commands."""

import hashlib
import math
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import ndtri

from benchmarks.studies.workforces import LABELLERS, LUCKS, REPS, TRAITS, Workforce
from instances import InputError
from instances.errors import unknown
from instances.files.sheets import open_sheet
from instances.files.text import from_cell
from instances.validation import Floats
from learners.experiment import Experiment

JOBS = {workforce.job: workforce for workforce in (LABELLERS, REPS)}

Rows = list[list[Any]]


def workforce_of(job: str) -> Workforce:
    """The people who do a job."""
    if job not in JOBS:
        raise unknown("job", job, JOBS)
    return JOBS[job]


def people_table(workforce: Workforce, seed: int) -> Rows:
    """One wave's ids, which nobody could take for real ones."""
    return [["id"], *([f"simulated-{seed}-{n:03}"] for n in range(1, workforce.people + 1))]


def results_table(workforce: Workforce, experiment: Experiment, roster: Path) -> Rows:
    """What the people of a roster do under their arms: a Prolific export, or a sales report."""
    _check_scale(workforce, experiment)
    offers = {o.arm: (plan.wave, o) for plan in experiment.journal.plans for o in plan.offers}
    rows: Rows = []
    for arm, ids in _arms(roster).items():
        if arm not in offers:
            raise InputError(f"{roster}: the experiment has planned no arm called {arm!r}")
        wave, offer = offers[arm]
        traits, luck = _draws(ids, "traits", TRAITS), _draws(ids, f"wave {wave}", LUCKS)
        luck[0] = _draws(["everyone"], f"wave {wave}", 1)[0]
        scores = workforce.work(np.array(offer.contract), traits, luck).tolist()
        if workforce is REPS:
            before = workforce.before(traits, _draws(ids, "before", LUCKS)).tolist()
            for person, sold, usual in zip(ids, scores, before, strict=True):
                rows.append([person, 0 if math.isnan(sold) else round(sold), round(usual)])
        else:
            for person, score in zip(ids, scores, strict=True):
                result = ["RETURNED", ""] if math.isnan(score) else ["APPROVED", round(score, 3)]
                rows.append([f"{person}-w{wave}", person, *result])
    if workforce is REPS:
        return [["id", "revenue", "last year"], *sorted(rows)]
    return [["Submission id", "Participant id", "Status", "accuracy"], *sorted(rows)]


def _check_scale(workforce: Workforce, experiment: Experiment) -> None:
    ours, theirs = workforce.settings, experiment.settings
    option = "cuts" if ours.scores is None else "scores"
    wanted, size = getattr(ours, option), len(ours.values)
    same = np.array_equal(wanted, getattr(theirs, option)) and len(theirs.values) == size
    if not same or (theirs.left or theirs.outcomes[0]) != theirs.outcomes[0]:
        raise InputError(
            f"the simulated {workforce.job} need an experiment with {size} values, the first for "
            f"someone who leaves, and --{option} {','.join(f'{at:g}' for at in wanted)}"
        )


def _arms(roster: Path) -> dict[str, list[str]]:
    arms = defaultdict(list)
    with open_sheet(roster, ["id", "arm"]) as sheet:
        for row in filter(any, sheet.rows):
            person, arm = (from_cell(row[at]) if at < len(row) else "" for at in sheet.columns)
            arms[arm].append(person)
    if not arms:
        raise InputError(f"{roster} lists nobody")
    return arms


def _draws(ids: list[str], purpose: str, rows: int) -> Floats:
    """Standard normal draws that follow from each id, so a person is the same in every wave."""
    bits = b"".join(hashlib.shake_128(f"{purpose} {x}".encode()).digest(4 * rows) for x in ids)
    return np.asarray(ndtri((np.frombuffer(bits, "<u4").reshape(-1, rows).T + 0.5) / 2**32))
