"""The runs that a spec stands for, each under the identity of its content."""

import functools
import io
import itertools
import secrets
import warnings
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import cloudpickle

from benchmarks.spec import Spec
from benchmarks.spec.learners import ListedLearner
from benchmarks.spec.sources import Sources
from benchmarks.sweep.depends import contents, stated_by
from benchmarks.sweep.identity import CachedFunction, Identifier, code_digest, digest
from benchmarks.sweep.record import Record
from benchmarks.sweep.versions import required_versions
from instances import InputError, InputNote
from instances.errors import at
from learners import PolicyLearner
from learners.registry import resolve


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, thing: Any) -> Any:
        # cloudpickle would send a notebook's cached function by a name that no worker knows.
        if isinstance(thing, CachedFunction) and thing.__module__ == "__main__":
            return functools.cache, (thing.__wrapped__,)
        if isinstance(thing, functools.cached_property):  # its lock cannot be pickled
            return functools.cached_property, (thing.func,), {"attrname": thing.attrname}
        return super().reducer_override(thing)


@dataclass(frozen=True)
class Parcel:
    """An instance, learner or agent packed for a worker, with the user's modules that it needs.

    If it is `stated`, its digest covers all that it reads.
    """

    label: str
    digest: str
    sources: Sources
    payload: bytes
    stated: bool


@dataclass(frozen=True, slots=True)
class Task:
    """A piece of work, stored under its `key`.

    With `parcels` of an instance and an agent, it is to find their benchmark. With a learner's
    too, it is a run, and `trial` has its budget, its seed and, once known, that benchmark.
    """

    key: str
    parcels: tuple[Parcel, ...]
    settings: Record
    trial: Record | None = None


@dataclass(frozen=True)
class Plan:
    """A sweep's manifest, and its distinct runs, each with the task that finds its benchmark."""

    manifest: Record
    runs: list[tuple[Task, Task]]


def plan(spec: Spec) -> Plan:
    """Pack a spec's parts, and give each run its key."""
    pack = functools.partial(_pack, Identifier(), spec.folder)
    instances = [pack(listed.name, listed.instance, listed.instance) for listed in spec.instances]
    agents = [pack(k, agent, agent, spec.agent_depends[k]) for k, agent in spec.agents.items()]
    learners = []
    for e in map(_with_inner_class, spec.learners):
        content = e.kind, sorted(e.options.items()), e.known_horizon, e.waves, e.arms
        # A saved policy is a plug-in too, though none of its code is seen until it is loaded.
        saved = e.kind is PolicyLearner and isinstance(e.options.get("policy"), str | Path)
        learners.append(pack(e.label, e, content, e.depends, unseen=saved))
    settings = {"bound": spec.bound, "max_payment": spec.max_payment, "code": code_digest()}
    shared = digest(spec.bound, code_digest(), required_versions())
    runs, listing = {}, []
    for (a, agent), (i, instance) in itertools.product(enumerate(agents), enumerate(instances)):
        optimum = Task(digest(instance.digest, agent.digest, shared), (instance, agent), settings)
        for k, learner in enumerate(learners):
            parcels = instance, agent, learner
            for budget, seed in itertools.product(spec.learners[k].budgets, spec.seeds):
                key = digest(optimum.key, learner.digest, spec.max_payment, budget, seed)
                runs[key] = Task(key, parcels, settings, {"budget": budget, "seed": seed}), optimum
                listing.append([key, i, k, a, budget, seed])
    unstated = [parcel.label for parcel in (*learners, *agents) if not parcel.stated]
    return Plan({**_describe(spec), "unstated": unstated, "runs": listing}, list(runs.values()))


def _with_inner_class(learner: ListedLearner) -> ListedLearner:
    """A learner named inside another's options must travel, and count, as code too."""
    if not isinstance(inner := learner.options.get("inner"), str):
        return learner
    return replace(learner, options={**learner.options, "inner": resolve(inner)})


def _pack(
    identifier: Identifier,
    folder: Path,
    label: str,
    thing: Any,
    content: Any,
    depends: Any = None,
    unseen: bool = False,
) -> Parcel:
    """Pack `thing`, under the identity of its `content` and of all that it `depends` on."""
    # First, since pickling leaves marks on a class.
    identity, sources, plug_ins = identifier.identify(content)
    try:
        own = {code: stated_by(code, folder) for code in plug_ins}
        silent = unseen or any(outer and own[code] is None for code, outer in plug_ins.items())
        stated = depends is not None or not silent
    except InputError as error:  # not refused, since the attribute may mean something else
        note = f"the runs of {label!r} will not be reused: its attribute {error}"
        warnings.warn(note, InputNote, stacklevel=2)
        own, stated = {}, False
    with at(repr(label)):
        read = [*filter(None, own.values()), depends is not None and contents(depends, [folder])]
    # Two copies of a plug-in that states nothing may each read the files beside them.
    home = None if stated else sorted(path for path, _ in sources.values())
    try:
        _Pickler(payload := io.BytesIO()).dump(thing)
    except Exception as error:  # pickling can raise anything
        raise InputError(f"{label!r} cannot be sent to a worker: {error}") from error
    if identity is None:
        note = f"{label!r} cannot be identified for sure, so its runs are never reused"
        warnings.warn(note, InputNote, stacklevel=2)
    key = digest(identity or secrets.token_hex(16), sorted(map(digest, read)), home)
    return Parcel(label, key, sources, payload.getvalue(), stated)


def _describe(spec: Spec) -> Record:
    instances = [
        {
            "name": listed.name,
            "group": listed.group,
            "values": listed.instance.values.tolist(),
            "outcomes": list(listed.instance.outcomes),
        }
        for listed in spec.instances
    ]
    fields = "name", "label", "base_label", "query_model", "waves", "arms"
    return {
        "name": spec.name,
        "description": spec.description,
        "epsilons": spec.epsilons,
        "instances": instances,
        "learners": [{key: getattr(listed, key) for key in fields} for listed in spec.learners],
        "agents": list(spec.agents),
    }
