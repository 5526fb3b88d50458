"""The worked example: seven pay schemes that DellaVigna and Pope assigned at random."""

import json
from pathlib import Path
from typing import Any

from learners.experiment.files.columns import count_heading, pay_heading

_FILE = Path(__file__).parent / "data" / "dellavigna-pope-arms.json"


def example_study() -> dict[str, Any]:
    """Its `source`, `derivation`, `outcomes` and `values`, and `arms` with contracts and counts."""
    return json.loads(_FILE.read_text("utf-8"))


def example_table() -> list[list[Any]]:
    """The arms as a log of contracts, below its header."""
    study = example_study()
    header = ["arm", *(name(o) for name in (pay_heading, count_heading) for o in study["outcomes"])]
    return [header, *([arm["name"], *arm["contract"], *arm["counts"]] for arm in study["arms"])]
