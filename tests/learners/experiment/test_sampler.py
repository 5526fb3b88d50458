import pickle
import warnings
from contextlib import suppress

import pytest

from instances import InputError, InputNote
from learners import Experiment

optuna = pytest.importorskip("optuna")

from learners.experiment.sampler import ContractSampler  # noqa: E402


class Crowd:
    """Always earns the dearest payment, and keeps its own account."""

    def __init__(self):
        self.paid, self.offers = 0.0, []

    def run(self, query):
        self.paid += query.rounds * query.contract.max()
        self.offers.append(tuple(query.contract.tolist()))
        return [query.rounds * (outcome == query.contract.argmax()) for outcome in range(2)]

    def objective(self, sampler):
        return lambda trial: sampler.report(trial, self.run(sampler.suggest(trial)))


def new(max_spend=None):
    return Experiment([0, 10], status_quo=[0, 2], unit=0.01, seed=0, max_spend=max_spend)


def start(experiment, **options):
    sampler = ContractSampler(experiment, arms=4, rounds=600)
    return sampler, optuna.create_study(direction="maximize", sampler=sampler, **options)


def first_wave(experiment):
    return [offer.contract for offer in experiment.journal.plans[0].offers]


@pytest.mark.parametrize("limit", [1000, 3500])
def test_enqueued_trials_take_only_spare_money_and_the_wave_ends(limit):
    crowd, (sampler, study) = Crowd(), start(new(limit))
    for pay in (8.5, 9, 10):
        study.enqueue_trial({"pay 0": 0, "pay 1": pay})
    with pytest.warns(InputNote, match="limit on spending"):
        study.optimize(crowd.objective(sampler), n_trials=7)
    assert crowd.offers[-4:] == first_wave(sampler.experiment)
    assert not sampler.experiment.journal.awaited() and 0.99 * limit < crowd.paid <= limit


@pytest.mark.parametrize("studies", [1, 2])
def test_trials_asked_together_share_out_the_wave_and_stop_at_the_limit(studies):
    crowd, experiment = Crowd(), new(1000)
    started = [start(experiment) for _ in range(studies)]
    with warnings.catch_warnings(action="ignore"), pytest.raises(InputError, match="limit"):
        for turn in range(12):
            sampler, study = started[turn % studies]
            crowd.run(sampler.suggest(study.ask()))
    assert crowd.offers[:4] == first_wave(experiment) and crowd.paid <= 1000


def test_with_no_limit_a_wave_without_results_is_repeated():
    sampler, study = start(new())
    offers = [tuple(sampler.suggest(study.ask()).contract) for _ in range(8)]
    assert offers == first_wave(sampler.experiment) * 2


def test_threads_run_each_arm_once():
    crowd, (sampler, study) = Crowd(), start(new(1000))
    study.optimize(crowd.objective(sampler), n_trials=4, n_jobs=4)
    assert sorted(crowd.offers) == sorted(first_wave(sampler.experiment))


@pytest.mark.parametrize("stored", [False, True])
def test_a_study_that_starts_anew_for_each_trial_finishes_its_wave(tmp_path, stored):
    crowd, path = Crowd(), tmp_path / "e.json"
    storage = optuna.storages.InMemoryStorage() if stored else None
    new(1000).save(path)
    for _ in range(4):
        with Experiment.editing(path) as experiment:
            sampler, study = start(experiment, storage=storage, study_name="s", load_if_exists=True)
            study.optimize(crowd.objective(sampler), n_trials=1)
    assert crowd.offers == first_wave(experiment)
    assert Experiment.load(path).journal.spent() == pytest.approx(crowd.paid)


def test_a_trial_is_reported_after_a_restart(tmp_path):
    options = {"storage": f"sqlite:///{tmp_path}/s.db", "study_name": "s", "load_if_exists": True}
    sampler, study = start(new(1000), **options)
    asked = sampler.suggest(trial := study.ask())
    sampler.experiment.save(tmp_path / "e.json")
    sampler, study = start(Experiment.load(tmp_path / "e.json"), **options)
    assert tuple(sampler.suggest(study.ask()).contract) == first_wave(sampler.experiment)[1]
    assert sampler.report(optuna.Trial(study, trial._trial_id), [0, asked.rounds]) == 8
    assert sampler.experiment.journal.spent() == 2 * asked.rounds


@pytest.mark.parametrize("error", [RuntimeError, optuna.TrialPruned])
@pytest.mark.parametrize("limit", [None, 1000])
def test_a_failed_trial_is_run_again_but_may_have_been_paid(error, limit):
    crowd, (sampler, study) = Crowd(), start(new(limit))

    def objective(trial):
        counts = crowd.run(sampler.suggest(trial))
        if trial.number == 0:
            raise error
        return sampler.report(trial, counts)

    with warnings.catch_warnings(action="ignore"), suppress(InputError):
        study.optimize(objective, n_trials=5, catch=RuntimeError)
    assert crowd.offers[:4] == first_wave(sampler.experiment)
    assert crowd.paid <= limit if limit else not sampler.experiment.journal.awaited()


def test_short_and_empty_arms_are_not_run_again():
    sampler, study = start(new())
    study.optimize(lambda trial: sampler.report(trial, [trial.number, 0]), n_trials=4)
    assert [tuple(t.params.values()) for t in study.trials] == first_wave(sampler.experiment)
    assert study.trials[0].state.name == "PRUNED"
    sampler.suggest(study.ask())
    assert len(sampler.experiment.journal.plans) == 2


def test_equal_results_of_two_trials_both_count():
    sampler, study = start(new())
    for _ in range(2):
        study.enqueue_trial({"pay 0": 0, "pay 1": 7})
    study.optimize(lambda trial: sampler.report(trial, [5, 5]), n_trials=2)
    assert sampler.experiment.journal.spent() == 70


def test_an_enqueued_contract_that_is_planned_is_that_arm():
    crowd, (sampler, study) = Crowd(), start(new(1000))
    offers = sampler.experiment.plan(4, 600).offers
    study.enqueue_trial(dict(zip(["pay 0", "pay 1"], offers[-1].contract, strict=True)))
    study.optimize(crowd.objective(sampler), n_trials=4)
    rounds = {row.contract: sum(row.counts) for row in sampler.experiment.journal.rows()}
    assert rounds == {offer.contract: offer.rounds for offer in offers}


def test_a_study_resumed_without_its_results_does_not_spend_them_again():
    crowd, storage = Crowd(), optuna.storages.InMemoryStorage()
    with pytest.warns(InputNote) as notes:
        for _ in range(3):
            sampler, study = start(new(1000), storage=storage, study_name="s", load_if_exists=True)
            with suppress(InputError):
                study.optimize(crowd.objective(sampler), n_trials=3)
    assert crowd.paid <= 1000 and "the experiment lacks" in str(notes[0].message)


@pytest.mark.parametrize("released", [False, True])
def test_a_pickled_study_finishes_its_wave(released):
    crowd, (sampler, study) = Crowd(), start(new(1000))
    study.optimize(crowd.objective(sampler), n_trials=2)
    if released:
        del sampler._studies
        vars(sampler).update(_waiting=[], _trials={})
    study = pickle.loads(pickle.dumps(study))
    study.optimize(crowd.objective(study.sampler), n_trials=2)
    assert crowd.offers == first_wave(sampler.experiment) and crowd.paid <= 1000
