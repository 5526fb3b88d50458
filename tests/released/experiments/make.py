"""How these files were made. Run it in an empty folder, with release 0.1.0 installed."""

import json
import pickle
from pathlib import Path

from learners import Experiment
from learners.experiment import record_file

HEADER = "wave,arm,pay bad,pay good,bad,good\n"


def start():
    return Experiment([0, 10], seed=0, status_quo=[0, 1], outcomes=["bad", "good"], unit=0.01)


def record(experiment, text, **options):
    Path("log.csv").write_text(HEADER + text)
    record_file(experiment, "log.csv", **options)


first, guessed, doubtful, corrected = start(), start(), start(), start()
for experiment in (first, guessed, guessed):
    experiment.record([0, 1], [800, 200])
    experiment.record([0, 3], [300, 700])

doubtful.plan(3, 300)
doubtful.plan(2, 400)
doubtful.record([0, 1], [500, 0], wave=2)
doubtful.record([0, 3], [0, 500], wave=2)
doubtful.record([0, 1], [0, 50])

record(corrected, ",old,1,1,70,30\n", wave="history")
record(corrected, ",status quo,0,1,80,20\n,mine,0,2,60,40\n")
record(corrected, "2026-03-02,status quo,0,1,800,200\n2026-03-02,bold,0,3,300,70\n")
fixed = "2026-03-02,status quo,0,1,800,200\n2026-03-02,bold,0,3,300,700\n"
record(corrected, fixed, if_seen="replace")
record(corrected, "03/04/2026,status quo,0,1,8,2\n")
corrected.record([0, 9], [1, 1], wave=7)
corrected.undo()

answers = {}
for name in ("first", "guessed", "doubtful", "corrected"):
    experiment = globals()[name]
    Path(f"{name}.pickle").write_bytes(pickle.dumps(experiment))
    experiment.save(f"{name}.json")
    journal = experiment.journal
    answers[name] = [
        journal.spent(),
        journal.committed(),
        journal.latest,
        experiment.verdict().gain,
    ]
Path("answers.json").write_text(json.dumps(answers, indent=1) + "\n")
