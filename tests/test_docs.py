"""Runs every code block of the manual, page by page, in an empty folder.

A block with a title is saved as that file, and an `sh` block is run. A `text` block shows the
output of the `sh` block before it, and `--refresh-docs` pastes that in. The other Python blocks of
a page are run at its end, as one script.
"""

import os
import re
import runpy
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import learners

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r'^```(\w*)(?: title="([^"]+)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)
QUICK = {"README.md", "docs/contracts.md"}
NEEDS_RL = {"docs/tutorials/policy.md"}


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def with_marks(page):
    name = name_of(page)
    marks = [] if name in QUICK else [pytest.mark.rl if name in NEEDS_RL else pytest.mark.slow]
    return pytest.param(page, marks=marks, id=name)


def run(*command, folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = {**os.environ, "PATH": path, "COLUMNS": "80"}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("page", [with_marks(page) for page in PAGES])
def test_the_code_of_a_page_runs(page, tmp_path, pytestconfig):
    text = page.read_text("utf-8")
    scripts, output = [], ""

    def follow(block):
        """Do what the block says, and return it as it should now read."""
        nonlocal output
        language, title, code = block.groups()
        if title:
            (tmp_path / title).write_text(code, "utf-8")
        elif language == "python":
            scripts.append(code)
        elif language == "text":
            assert output.strip(), "a text block must follow a command that prints something"
            return f"```text\n{output.rstrip()}\n```"
        elif code.startswith("make "):
            # These are this test and the whole quick suite, which CI runs for real.
            run("sh", "-ec", code.replace("make ", "make --dry-run "), folder=ROOT)
        else:
            assert language == "sh", f"{page.name} has a block that cannot be run"
            output = run("sh", "-ec", code, folder=tmp_path)
        return block[0]

    refreshed = BLOCK.sub(follow, text)
    run(sys.executable, "-c", "\n".join(scripts), folder=tmp_path)
    if pytestconfig.getoption("--refresh-docs"):
        page.write_text(refreshed, "utf-8")


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_the_links_of_a_page_lead_to_files(page):
    """`make docs` checks the anchors too."""
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_picture_shows_the_worked_example():
    figure = runpy.run_path(str(ROOT / "examples" / "plot_contracts.py"))["draw"]()
    lines = figure.axes[1].lines
    starts = [number for line in lines for number in line.get_xydata()[0]]
    assert [line.get_label() for line in lines] == ["idle", "work", "strive"]
    assert starts == pytest.approx([0, 20, 20, 48, 60, 32])


def test_the_citation_has_the_version_of_the_package():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["version"]
    assert f"version: {version}" in (ROOT / "CITATION.cff").read_text("utf-8").splitlines()


def test_the_example_learner_conforms_and_learns():
    greedy = f"{ROOT / 'examples' / 'greedy.py'}:Greedy"
    learners.check_learner(greedy)
    problem, env = learners.setup("aider-gpt5-effort", budget=10_000)
    contract = learners.play(learners.make(greedy, problem, 0), env, 0)
    assert env.unwrapped.expected_utility(contract) > 0.55


def test_the_policy_tutorial_lists_the_example_trainer():
    trainer = (ROOT / "examples" / "train_recurrent.py").read_text("utf-8")
    assert f'"train.py"\n{trainer}```' in (ROOT / "docs/tutorials/policy.md").read_text("utf-8")
