"""Turning a spec into runs, and running them in processes that can fail safely."""
