"""Recording any file of results: by arm, by person, or by the ids on a roster."""

import os
from contextlib import suppress
from pathlib import Path

from instances.errors import InputError
from instances.files.sheets import NoHeaderError, open_sheet
from learners.experiment.experiment import Experiment
from learners.experiment.files.columns import is_header
from learners.experiment.files.intake import IfSeen, Receipt, record_log
from learners.experiment.files.people.by_arm import as_log
from learners.experiment.files.people.by_roster import is_for_rosters, record_by_roster
from learners.experiment.files.people.finding import find_fields, heads_results
from learners.experiment.files.people.reading import Entries, read_entries
from learners.experiment.files.reading import read_contract_log
from learners.experiment.state.waves import Wave, as_wave


def record_file(
    experiment: Experiment,
    path: str | os.PathLike[str],
    wave: Wave | None = None,
    if_seen: IfSeen | None = None,
    *,
    id: str | None = None,
    outcome: str | None = None,
    count: str | None = None,
    score: str | None = None,
    before: str | None = None,
) -> Receipt:
    """Record a CSV, TSV or xlsx file of results. If it is refused, nothing changes.

    People who were assigned need only an id and a result. Other rows name their arms.
    `wave` is for rows that have none of their own, and "history" is for every row. Identical
    results count once, and so does an id within a wave. `if_seen` says whether other results of
    the same arm and wave "add" to the earlier ones or "replace" them. The other arguments are the
    headings of those columns. Results whose wave or newness is unknown stay out of the
    verdict, with a note, until the file is recorded again with what was missing.
    """
    if if_seen not in (None, "add", "replace"):
        raise InputError(f"if_seen must be 'add' or 'replace', not {if_seen!r}")
    path, settings = Path(path), experiment.settings
    stated = {"count": count, "id": id, "outcome": outcome, "score": score, "before": before}
    if (entries := _people(experiment, path, stated)) is None:
        outcomes, left = settings.outcomes, settings.left
        log = read_contract_log(path, outcomes, count, id=id, outcome=outcome, left=left)
        return record_log(experiment, log, wave, if_seen)
    wave = None if wave is None else as_wave(wave)
    if is_for_rosters(experiment.journal, entries, wave):
        return record_by_roster(experiment, entries, wave, if_seen)
    return record_log(experiment, as_log(entries, settings), wave, if_seen)


def _people(experiment: Experiment, path: Path, stated: dict[str, str | None]) -> Entries | None:
    """The file's people, or None if it is a log of contracts."""
    known = {person for roster in experiment.journal.rosters.values() for person in roster.arms}
    # With no roster a table must have its arms, and a line above them may well say "Worker".
    for accept in [is_header] * (not known) + [lambda words: heads_results(words, stated["id"])]:
        with suppress(NoHeaderError), open_sheet(path, (), accept=accept) as sheet:
            fields = find_fields(path, sheet, experiment.settings, known, stated)
            return read_entries(path, sheet, fields, experiment.settings) if fields else None
    if known:
        raise NoHeaderError(
            f"{path}: found no header row with a column of people's ids, which --id names, or "
            "with an `arm` column"
        )
    return None
