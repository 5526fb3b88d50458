"""Drawing with matplotlib, whatever the user's settings for it are, and without changing them."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress


def load_matplotlib() -> None:
    """Import matplotlib, even if MPLBACKEND names a backend that is not installed.

    A command started from a notebook inherits such a name, and matplotlib then raises on import.
    We need no backend. One that does exist still applies to the user's own figures.
    """
    if "matplotlib" in sys.modules or not os.environ.get("MPLBACKEND"):
        return
    backend = os.environ.pop("MPLBACKEND")
    try:
        import matplotlib
    finally:
        os.environ["MPLBACKEND"] = backend
    with suppress(ValueError):
        matplotlib.rcParams["backend"] = backend


@contextmanager
def default_style() -> Iterator[None]:
    """Matplotlib's own defaults in place of the user's, for a block or a decorated function.

    Settings are read both when a figure is built and when it is drawn, so both must be inside.
    """
    load_matplotlib()
    from matplotlib import style

    # A fixed salt gives an SVG the same ids, and so the same bytes, every time. Fonts of type 42
    # are TrueType; the default is Type 3, which many conferences' format checks reject.
    with style.context(["default", {"svg.hashsalt": "principal-env", "pdf.fonttype": 42}]):
        yield
