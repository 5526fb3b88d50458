"""`python -m benchmarks` is the `principal` command."""

from benchmarks.cli import main

main()
