"""Bringing what earlier releases stored up to date."""

from itertools import takewhile
from typing import Any

from learners.experiment.state.journal import HISTORY


def from_format_1(records: list[dict[str, Any]]) -> None:
    """Rewrite the JSON of records in format 2. Every row is kept, and so is its wave.

    Format 1 guessed waves from the order of the results. Those rows become doubtful, unless they
    are the first results, with no contract twice. A doubtful row stood for its arm's whole wave.
    """
    standing = [row for record in records if not record["undone"] for row in record["rows"]]
    live = (row for row in standing if row["wave"] != HISTORY)
    first = list(takewhile(lambda row: row.get("basis") == "guessed", live))
    doubted = {(r["wave"], *r["contract"]) for r in standing if r.get("basis") == "doubtful"}
    if all(row["wave"] == 1 for row in first):
        for row in first:
            row["basis"] = "first"
    for number, record in enumerate(records, 1):
        for row in record["rows"]:
            if row.get("basis") == "guessed" or (row["wave"], *row["contract"]) in doubted:
                row["basis"] = "doubtful"
            elif row["wave"] == f"record {number}":
                row["basis"] = "first"
