"""A worker's process seen from outside: it may hang or die, and is then replaced."""

import json
import os
import pickle
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path

from benchmarks.sweep.plan import Task
from benchmarks.sweep.record import Record

#: One thread each, so that sums come out the same and workers do not fight for cores.
_VARIABLES = {
    **dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"),
    "PYTHONHASHSEED": "0",
}
_PROGRAM = "import sys; sys.path += sys.argv[1:]; from benchmarks.sweep.worker import main; main()"


class WorkerProcess:
    """Runs one task at a time. It is a new interpreter, so scripts need no `__main__` guard."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._sent: set[str] = set()

    def run(self, task: Task, time_limit: float) -> Record:
        """The task's record, whatever the learner does."""
        process = self._process or self._start()
        assert process.stdin is not None and process.stdout is not None
        new = [(p.digest, p.sources, p.payload) for p in task.parcels if p.digest not in self._sent]
        digests = [parcel.digest for parcel in task.parcels]
        self._sent.update(digests)
        late = threading.Event()

        def give_up() -> None:
            late.set()
            self.kill()

        timer = threading.Timer(time_limit, give_up)
        timer.daemon = True
        timer.start()
        with suppress(OSError):
            pickle.dump((new, digests, task.settings, task.trial), process.stdin)
            process.stdin.flush()
        reply = process.stdout.readline()
        timer.cancel()
        timer.join()
        if late.is_set() or not reply.endswith(b"\n"):
            self.close()
        if reply.endswith(b"\n"):
            return json.loads(reply)
        if late.is_set():
            return {
                "status": "timeout",
                "error": f"still running at the time limit of {time_limit:g} s",
            }
        return {
            "status": "crashed",
            "error": f"the process died with exit status {process.returncode}",
        }

    def _start(self) -> "subprocess.Popen[bytes]":
        paths = [str(Path(__file__).parents[2]), *sys.path]
        # -P keeps a user's own learners.py in the current folder from shadowing ours.
        command = [sys.executable, "-P", "-c", _PROGRAM, *paths]
        process = self._process = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,
            env={**os.environ, **_VARIABLES},
        )
        self._sent = set()
        if process.stdout is None or not process.stdout.readline():
            raise ChildProcessError("a worker process could not start")
        return process

    def kill(self) -> None:
        """Stop the process and any that its learner started; safe to call from another thread."""
        if (process := self._process) is not None:
            with suppress(OSError, AttributeError):  # it is gone already, or this is Windows
                os.killpg(process.pid, signal.SIGKILL)
            process.kill()

    def close(self) -> None:
        """End the process and wait for it; the next task starts another."""
        self.kill()
        process, self._process = self._process, None
        if process is not None:
            with suppress(OSError):
                process.communicate()
            process.wait()
