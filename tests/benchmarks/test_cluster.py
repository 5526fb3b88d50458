import os
import signal
import sys
import threading
import time
import types

import pytest

import benchmarks
import instances


@pytest.mark.slow
def test_a_cluster_gives_the_same_numbers_though_a_worker_is_killed(tmp_path, plugin):
    distributed = pytest.importorskip("distributed")
    (tmp_path / "own.py").write_text(
        "import instances\ndef draw(rng, m, n):\n"
        "    return instances.generate('general', m, n, seed=int(rng.integers(100)))"
    )
    instances.save(instances.generate("concave", 3), tmp_path / "mine.csv")
    slow = {"name": plugin, "pause": 0.15, "log": str(tmp_path)}
    spec = {
        "instances": [tmp_path / "mine.csv", {"family": f"{tmp_path / 'own.py'}:draw"}],
        "learners": [slow, "linear-ucb"],
        "budgets": [500],
        "seeds": 4,
    }
    local, log = benchmarks.run(spec, progress=False), tmp_path / "started.txt"
    log.unlink()
    killed = []

    def sabotage():
        deadline = time.monotonic() + 60
        while not (log.exists() and log.read_text().endswith("\n")) and time.monotonic() < deadline:
            time.sleep(0.01)
        # From here on the files are gone: the workers must have been sent them.
        for name in ("mine.py", "mine.csv", "own.py"):
            (tmp_path / name).unlink()
        killed.append(int(log.read_text().split()[0]))
        os.kill(killed[0], signal.SIGKILL)

    loopback = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, processes=True, silence_logs=50, **loopback
    ) as cluster:
        pids = [nanny.pid for nanny in cluster.workers.values()]
        (saboteur := threading.Thread(target=sabotage)).start()
        remote = benchmarks.run(spec, cluster=cluster.scheduler_address, progress=False)
        saboteur.join()
    assert killed[0] in pids and not remote.failures
    assert [(r["gap"], r["regret"]) for r in remote] == [(r["gap"], r["regret"]) for r in local]


def test_a_missing_extra_names_its_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(instances.InputError, match=r"pip install '\.\[cluster\]'"):
        benchmarks.run(cluster="tcp://127.0.0.1:1")


def test_an_unreachable_scheduler_loses_no_stored_run(tmp_path, monkeypatch):
    def refuse(*_, **__):
        raise OSError("timed out")

    spec = {"instances": ["paper-table"], "learners": ["zero"], "budgets": [9], "seeds": 1}
    before = benchmarks.run(spec, tmp_path, jobs=1, report=False, progress=False)
    monkeypatch.setitem(sys.modules, "distributed", types.SimpleNamespace(Client=refuse))
    with pytest.raises(instances.InputError, match="cannot reach a dask scheduler"):
        benchmarks.run(spec, tmp_path, cluster="mock", fresh=True, seeds=2)
    assert benchmarks.load_results(tmp_path).rows == before.rows
