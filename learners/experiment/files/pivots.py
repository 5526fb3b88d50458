"""What a table that is already counted has: labels given once, counts, and rows of totals."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

from instances.files.layout import is_row_numbers
from instances.files.sheets import is_unnamed
from learners.experiment.files.columns import Columns

Cells = list[str]

# A table with more columns of groups than this is of workers.
_MOST_GROUPS = 10
_WHOLE = re.compile(r"(\d+([,.' ]\d{3})*([.,]0+)?)?")


def labels_once(head: list[Cells], columns: Columns) -> bool:
    """Whether a table leaves out a label that is the same as the one above, as pivot tables do.

    Such a table never repeats its outermost label in the next row, and never repeats a row.
    """
    rows = [row for row in head if any(row[at] for at in columns.labels)]
    outer = [row[columns.labels[0]] for row in rows]
    filled = list(with_labels(rows, columns))
    named = (
        [at for at in range(len(rows[0])) if at not in (columns.count, *columns.counts)]
        if rows
        else []
    )
    return (
        filled != rows
        and not any(label and label == below for label, below in pairwise(outer))
        and len({tuple(row[at] for at in named) for row in filled}) == len(rows)
    )


def with_labels(rows: Iterable[Cells], columns: Columns) -> Iterator[Cells]:
    """The rows, with the labels to the left of each one's first taken from the row above."""
    above: Cells = []
    labels, of_arm = columns.labels, {columns.arm, *columns.payments}
    for row in rows:
        given = [at for at in labels if at < len(row) and row[at].strip()]
        if given and len(above) == len(row):
            # A person's arm, or the other half of an arm's description, is never taken from above.
            own_arm = columns.id is not None or not of_arm.isdisjoint(given)
            left = {at for at in labels if at < given[0] and not (own_arm and at in of_arm)}
            row = [above[at] if at in left else cell for at, cell in enumerate(row)]
        above = row if given else above
        yield row


def possible_tallies(header: Sequence[str], head: list[Cells], columns: Columns) -> list[int]:
    """The unread columns of whole numbers beside which each row is a group of its own.

    A log of workers soon repeats a row. A table of totals never does, and has most of the
    combinations of its groups.
    """
    rows = [row for row in head if row[columns.outcome or 0]]
    unread = [at for at in range(len(header)) if at not in (*columns.read, columns.id)]
    values = {at: {row[at] for row in rows} for at in unread}

    def kinds(places: Sequence[int]) -> int:
        return len({tuple(row[at] for at in places) for row in rows})

    cells_read = kinds(columns.read)
    grouping = [at for at in unread if 1 < len(values[at]) <= len(rows) / 2]

    def tallies(column: int) -> bool:
        heading, cells = header[column], values[column]
        numbering = is_row_numbers(heading) or (is_unnamed(heading) and column < columns.labels[0])
        if numbering or not any(cells) or not all(map(_WHOLE.fullmatch, cells)):
            return False
        groups = [at for at in grouping if at != column]
        dense = len(groups) <= _MOST_GROUPS and cells_read * kinds(groups) < 2 * len(rows)
        return cells_read == len(rows) or (dense and kinds([*columns.read, *groups]) == len(rows))

    return list(filter(tallies, unread))
