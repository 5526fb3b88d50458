"""From a file of people to a roster: each id with its arm, and its plan in words."""

import os
from pathlib import Path

from instances.errors import InputError
from instances.files.layout import note
from instances.files.sheets import open_sheet
from instances.files.text import as_path
from learners.experiment.experiment import Experiment
from learners.experiment.files.people.ids import any_fragile, as_id
from learners.experiment.files.people.lists import read_people
from learners.experiment.files.people.splitting import Assignment, assign
from learners.experiment.files.sheet import check_table, write_table
from learners.experiment.state.journal import Journal
from learners.experiment.state.wording import in_words

_HEADER = ["id", "arm", "plan"]


def assign_file(
    experiment: Experiment,
    people: str | os.PathLike[str],
    roster: str | os.PathLike[str],
    *,
    id: str | None = None,
    before: str | None = None,
    arms: int | None = None,
    wave: int | None = None,
) -> Assignment:
    """`assign` the `people` in a file, and write the wave's whole `roster` as CSV, TSV or xlsx.

    `id` and `before` are the headings of those columns. No file is overwritten but a roster that
    holds nothing which the experiment does not.
    """
    source, path = as_path("people", people), as_path("roster", roster)
    check_table(path)
    ids, scores = read_people(source, id, before)
    kept = experiment.journal
    assignment = assign(experiment, ids, scores, arms, wave)  # type: ignore[arg-type]
    try:
        _write(experiment, assignment, path)
    except BaseException:
        experiment.journal = kept
        raise
    return assignment


def _write(experiment: Experiment, assignment: Assignment, path: Path) -> None:
    if path.exists() and path.stat().st_size:
        there, bare = _read(path, experiment.journal)
        if there == assignment.arms:
            return
        if not bare:
            raise InputError(f"{path} is in the way, and may hold results; choose another --out")
    offers = experiment.journal.plan_of(assignment.wave).offers
    words = {offer.arm: in_words(experiment.settings, offer.contract) for offer in offers}
    write_table(path, [_HEADER, *([p, arm, words[arm]] for p, arm in assignment.arms.items())])
    if path.suffix.lower() != ".xlsx" and any_fragile(assignment.arms):
        note(path, "a spreadsheet would read some ids as numbers, and change them; use .xlsx there")


def _read(path: Path, journal: Journal) -> tuple[dict[str, str], bool]:
    """The arms in a roster's file, and whether it is one of this experiment's, not filled in."""
    arms, bare = {}, True
    try:
        with open_sheet(path, _HEADER) as sheet:
            person, arm, _ = sheet.columns
            for row in sheet.rows:
                bare &= sum(map(bool, row)) in (0, len(_HEADER))
                if len(row) > max(person, arm):
                    arms[as_id(row[person])] = row[arm]
    except InputError:
        return {}, False
    ours = any(arms.items() <= roster.arms.items() for roster in journal.rosters.values())
    return arms, bare and ours
