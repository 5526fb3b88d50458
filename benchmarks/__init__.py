"""From a spec to runs, results and a report; the `principal` command."""
