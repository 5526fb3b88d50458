"""The stages put together: read a spec, run what is missing, store it, and report."""

import os
import tempfile
import warnings
from collections import Counter
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from benchmarks.report.tables import leaderboards, scaling
from benchmarks.report.terminal import UNITS, reuse_advice
from benchmarks.results.curves import write_curves
from benchmarks.results.runs import Runs, gather
from benchmarks.results.statistics import grouped
from benchmarks.results.store import Records, Store
from benchmarks.spec import Spec, SpecLike, read_spec
from benchmarks.sweep.cluster import ClusterPool
from benchmarks.sweep.local import LocalPool
from benchmarks.sweep.plan import Task, plan
from benchmarks.sweep.progress import progress as show_progress
from benchmarks.sweep.record import Record
from benchmarks.sweep.reuse import Reuse
from instances import InputError, InputNote
from instances.validation import whole_number

MAX_JOBS = 1024
Pool = LocalPool | ClusterPool


class Results(Runs):
    """A sweep's `rows`, `manifest` and `failures`; iterating gives the rows."""

    def summary(self) -> str:
        """The leaderboards and the queries to reach each ε, as text."""
        return "\n".join(
            map(str, [*leaderboards(self), *scaling(self), UNITS, *reuse_advice(self)])
        )


def load_results(folder: str | os.PathLike[str]) -> Results:
    """The last sweep in a folder; a run that it has not reached has the status `missing`."""
    store = Store(Path(folder))
    return Results(*gather(store, store.read_manifest()))


def run(
    spec: SpecLike = None,
    out: str | os.PathLike[str] | None = None,
    *,
    jobs: int | None = None,
    cluster: str | None = None,
    report: bool = True,
    progress: bool = True,
    fresh: bool = False,
    judge: str | None = None,
    **keys: Any,
) -> Results:
    """Run a spec: a suite's name, a TOML file, a mapping, or its `keys` as keywords.

    A learner may be a class and an instance an `Instance`. Finished runs in `out` are reused, and
    failed ones are tried again; with `fresh`, all are run again. A plug-in that does not state its
    `depends` is reused only to finish an interrupted sweep. Without `out`, nothing is kept but the
    returned results. `judge` ranks learners by `"gap"` or `"regret"`, whatever the spec says.
    """
    if judge is not None:
        keys["judge"] = judge
    if out is None:
        with tempfile.TemporaryDirectory() as folder:
            results = run(
                spec, folder, jobs=jobs, cluster=cluster, report=False, progress=progress, **keys
            )
        del results.manifest["unstated"]  # nothing was kept, so nothing could be reused
        return results
    workers = _cores() if jobs is None else whole_number("jobs", jobs, most=MAX_JOBS)
    store = Store(Path(out))
    with closing(LocalPool(workers) if cluster is None else ClusterPool(cluster)) as pool:
        manifest = _fill(store, read_spec(spec, **keys), pool, fresh=fresh, progress=progress)
    results = Results(*gather(store, manifest))
    results.write_csv(store.folder / "results.csv")
    _pass_on_notes(results)
    if report:
        from benchmarks.report.files import write_report

        write_report(results, store.folder)
    else:
        write_curves(results.rows, store.folder)
    return results


def _pass_on_notes(results: Results) -> None:
    """Give each learner's commonest note once. The rows have all of them."""
    for learner, rows in grouped(results, lambda row: row["learner"]).items():
        for note, times in Counter(note for row in rows for note in row["notes"]).most_common(1):
            where = f"in {times:,} of {len(rows):,} runs of {learner}"
            warnings.warn(f"{where}: {note}", InputNote, stacklevel=3)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _fill(store: Store, spec: Spec, pool: Pool, *, fresh: bool, progress: bool) -> Record:
    """Give every run of the spec a record in the store; return the sweep's manifest."""
    planned, last = plan(spec), {}
    with suppress(InputError):  # the folder is new, or its manifest is damaged
        last = store.read_manifest()
    reuse = Reuse(planned, last)
    manifest = {**planned.manifest, "judge": spec.judge}

    def stored(records: Records, task: Task) -> Record | None:
        record = None if fresh else records.read(task.key)
        return record if reuse.allows(task, record) else None

    missing = [(task, best) for task, best in planned.runs if not stored(store.runs, task)]
    needed = {best.key: best for _, best in missing}
    optima = {key: found for key, best in needed.items() if (found := stored(store.optima, best))}
    unsolved = [best for key, best in needed.items() if key not in optima]
    if missing and isinstance(pool, ClusterPool):
        pool.connect()  # before the folder changes, so that a wrong address loses nothing

    # What will not be used goes at once, so that an interrupted sweep cannot show it.
    for task, _ in missing:
        store.runs.discard(task.key)
    for task in unsolved:
        store.optima.discard(task.key)
    store.write_manifest({**manifest, "unfinished": True})

    with show_progress(len(missing), len(planned.runs) - len(missing), progress) as advance:
        with closing(pool.run(unsolved, spec.optimum_time_limit)) as finished:
            for task, record in finished:
                optima[task.key] = record
                store.optima.write(task.key, record)
        optimum_of, ready = {task.key: optima[best.key] for task, best in missing}, []
        for task, _ in missing:
            if (optimum := optimum_of[task.key])["status"] == "ok":
                ready.append(replace(task, trial={**(task.trial or {}), "optimum": optimum}))
            else:
                store.runs.write(task.key, _without_optimum(optimum))
                advance()
        with closing(pool.run(ready, spec.time_limit)) as finished:
            for task, record in finished:
                store.runs.write(task.key, record)
                advance()
    # Another sweep may have used the folder meanwhile; the last to end has the last word.
    store.write_manifest(manifest)
    return manifest


def _without_optimum(failure: Record) -> Record:
    """The record of a run that could not start. It is not the learner that ran out of time."""
    hint = "; optimum_time_limit sets it" if failure["status"] == "timeout" else ""
    cause = f"the agent's optimum could not be found: {failure['error']}{hint}"
    return {**failure, "status": "error", "error": cause}
