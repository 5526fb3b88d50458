"""The runs of a sweep, read back from their folder, and results.csv."""

import csv
import io
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from benchmarks.store import RESULTS_VERSION, Record, Store
from benchmarks.tables import Sweep, leaderboards, scaling
from instances.files.text import as_cell, write_atomically

COLUMNS = (
    *("instance", "learner", "seed", "budget", "status", "queries", "gap", "regret", "seconds"),
    *("agent", "group", "outcomes", "query_model", "utility", "optimum", "benchmark"),
    *("largest_payment", "scale", "error"),
)
_SHARED = ("optimal_contract", "versions")


class Results(Sweep):
    """A sweep's `rows`, `manifest` and `failures`; iterating gives the rows."""

    def summary(self) -> str:
        """The leaderboards and the queries to reach each ε, as text."""
        parts = (
            *leaderboards(self),
            *scaling(self),
            "Gap and regret are shares of the largest value.",
        )
        return "\n".join(map(str, parts))

    def __iter__(self) -> Iterator[Record]:
        return iter(self.rows)

    def __len__(self) -> int:
        return len(self.rows)

    def __repr__(self) -> str:
        return f"<Results: {len(self):,} runs, {len(self.failures):,} not ok>"

    def write_csv(self, path: str | os.PathLike[str]) -> None:
        text = io.StringIO()
        writer = csv.writer(text)
        writer.writerow([*COLUMNS, "format_version"])
        for row in self.rows:
            cells = (
                as_cell(row[key]) if isinstance(row[key], str) else row[key] for key in COLUMNS
            )
            writer.writerow([*cells, RESULTS_VERSION])
        write_atomically(Path(path), text.getvalue())


def load_results(folder: str | os.PathLike[str]) -> Results:
    """The last sweep in a folder; a run that it has not reached has the status `missing`."""
    store = Store(Path(folder))
    return gather(store, store.read_manifest())


def gather(store: Store, manifest: Record) -> Results:
    """The runs that a manifest lists."""
    rows = []
    seen: dict[str, Any] = {}
    for key, case, entrant, agent, budget, seed in manifest["runs"]:
        instance, learner = manifest["instances"][case], manifest["learners"][entrant]
        row = {
            **dict.fromkeys(COLUMNS),
            "instance": instance["name"],
            "group": instance["group"],
            "outcomes": len(instance["values"]),
            "learner": learner["label"],
            "query_model": learner["query_model"],
            "agent": manifest["agents"][agent],
            "budget": budget,
            "seed": seed,
            **(store.read(key) or {"status": "missing", "error": "not run yet"}),
        }
        for shared in set(_SHARED) & set(row):
            row[shared] = seen.setdefault(repr(row[shared]), row[shared])
        rows.append(row)
    return Results({key: entry for key, entry in manifest.items() if key != "runs"}, rows)
