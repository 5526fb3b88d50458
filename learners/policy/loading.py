"""Policies from files and names. Loading any of them can run the code of whoever made it."""

import copy
import inspect
import os
import re
import sys
import zipfile
from dataclasses import dataclass
from typing import Any

from instances import InputError
from instances.errors import import_extra
from instances.plugins import load_object

_NAME = re.compile(r"(.+\.py|[\w.]+):\w+")


@dataclass
class SavedModel:
    """What a Stable-Baselines3 file says of its model, under the names that a model has."""

    policy: Any
    observation_space: Any
    action_space: Any
    _last_obs: Any
    _last_original_obs: Any
    ep_info_buffer: Any


def is_module(thing: Any) -> bool:
    """Whether it is a torch module, found without importing torch."""
    return "torch" in sys.modules and isinstance(thing, sys.modules["torch"].nn.Module)


def is_name(given: Any) -> bool:
    """Whether it is `file.py:name` or `module:name`, and not the path of a saved policy."""
    return isinstance(given, str) and bool(_NAME.fullmatch(given)) and not saved_file(given)


def load_named(reference: str) -> Any:
    """The function or the policy that `file.py:name` or `module:name` stands for."""
    if not _NAME.fullmatch(reference):
        raise InputError(f"name a function as 'file.py:name', not {reference!r}")
    return load_object(
        reference, "function", lambda found: callable(found) or hasattr(found, "predict")
    )


def saved_file(path: str | os.PathLike[str]) -> str | None:
    """The file that a path stands for, since Stable-Baselines3 calls `model.zip` just `model`."""
    return next(filter(os.path.isfile, (os.fspath(path), f"{os.fspath(path)}.zip")), None)


def load_policy(policy: Any, weights: str | os.PathLike[str] | None) -> Any:
    """The model, module, object or function that a learner's options stand for."""
    if is_name(policy):
        policy = load_named(policy)
    if weights is not None:
        if not isinstance(weights, str | os.PathLike) or not (path := saved_file(weights)):
            raise InputError(f"weights must be a file, and there is no file {str(weights)!r}")
        policy = _with_weights(policy, path)
    return _from_file(policy) if isinstance(policy, str | os.PathLike) else policy


def _with_weights(policy: Any, path: str) -> Any:
    if is_module(policy):
        module = copy.deepcopy(policy)
        try:
            state = sys.modules["torch"].load(path, map_location="cpu", weights_only=True)
            module.load_state_dict(state)
        except Exception as error:
            raise InputError(f"{path!r} is not this module's state_dict: {error}") from error
        return module
    if not callable(policy):
        raise InputError("with weights, policy must be a function that loads them: 'file.py:load'")
    if (loaded := policy(path)) is None:
        raise InputError("the function that loads the weights must return the policy")
    return loaded


def _from_file(given: str | os.PathLike[str]) -> Any:
    if (path := saved_file(given)) is None:
        raise InputError(f"there is no saved policy {os.fspath(given)!r}")
    try:
        names = []
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                names = archive.namelist()
        if "data" in names and "policy.pth" in names:
            return _saved_model(path)
        if any(name.endswith("/constants.pkl") for name in names):
            return import_extra("torch", "rl").jit.load(path, map_location="cpu")
    except InputError:
        raise
    except Exception as error:  # unpickling can raise anything
        raise InputError(f"cannot load {path!r}: {type(error).__name__}: {error}") from error
    raise InputError(
        f"{path!r} is neither a Stable-Baselines3 model nor TorchScript. Pass it as weights, "
        "with policy='file.py:load' for a function that loads it; or name a function in it"
    )


def _saved_model(path: str) -> SavedModel:
    """The file names its network's class, which is all that acting needs of the algorithm."""
    files = import_extra("stable_baselines3.common.save_util", "rl")
    data, parameters, _ = files.load_from_zip_file(path, device="cpu")
    kind, spaces = data["policy_class"], (data["observation_space"], data["action_space"])
    named = {
        name
        for base in kind.__mro__
        if "__init__" in vars(base)
        for name in inspect.signature(base.__init__).parameters
    }
    # An algorithm gives these to its network apart from `policy_kwargs`.
    options = {"use_sde": True} if data.get("use_sde") else {}
    schedule = [_no_learning] if "lr_schedule" in named else []
    with sys.modules["torch"].random.fork_rng(devices=[]):  # Its first weights are random.
        network = kind(*spaces, *schedule, **{**options, **data["policy_kwargs"]})
    network.load_state_dict(parameters["policy"])
    traces = map(data.get, ("_last_obs", "_last_original_obs", "ep_info_buffer"))
    return SavedModel(network, *spaces, *traces)


def _no_learning(progress: float) -> float:
    return 0.0
