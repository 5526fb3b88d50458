"""Runs every code block of the manual, page by page, in an empty folder."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import learners

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r'^```(\w*)(?: title="([^"]+)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_code_blocks_run_and_links_resolve(page, tmp_path):
    text, scripts = page.read_text("utf-8"), []
    for target in re.findall(r"\]\((?!https?:)([^)#]+)", text):
        assert (page.parent / target).exists(), target
    environment = {
        **os.environ,
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
    }

    def run(*command, folder=tmp_path):
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr

    for language, title, code in BLOCK.findall(text):
        if title:
            (tmp_path / title).write_text(code, "utf-8")
        elif language == "python":
            scripts.append(code)
        elif code.startswith("make "):
            # These are this test and the whole quick suite, which CI runs for real.
            run("sh", "-ec", code.replace("make ", "make --dry-run "), folder=ROOT)
        else:
            assert language == "sh", f"{page.name} has a block that cannot be run"
            run("sh", "-ec", code)
    run(sys.executable, "-c", "\n".join(scripts))


def test_the_example_learner_conforms_and_learns():
    greedy = f"{ROOT / 'examples' / 'greedy.py'}:Greedy"
    learners.check_learner(greedy)
    problem, env = learners.setup("aider-gpt5-effort", budget=10_000)
    contract = learners.play(learners.make(greedy, problem, 0), env, 0)
    assert env.unwrapped.expected_utility(contract) > 0.55
