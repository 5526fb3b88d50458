"""Long names, fitted into legends, axes and sentences so that they can still be told apart."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import takewhile

from rich.cells import cell_len, chop_cells, set_cell_size

from benchmarks.report.text import printable, shortened

#: A legend or an axis shows a name whole, on several lines, up to this many columns.
LONGEST_LABEL = 100
#: The columns of one of those lines.
LABEL_WIDTH = 40
# A line may end after any of these signs.
_PIECES = re.compile(r"[^ /:_,-]*[ /:_,-]*")


def distinct(names: Iterable[str], most: int) -> dict[str, str]:
    """Each name in at most `most` columns, and no two alike.

    Names that differ only in their middles keep the part where they differ. A number is the last
    resort.
    """
    alike = defaultdict(list)
    for name in dict.fromkeys(names):
        alike[shortened(name, most)].append(name)
    short = {}
    for usual, group in alike.items():
        letters = zip(*group, strict=False)
        shared = sum(1 for _ in takewhile(lambda column: len(set(column)) == 1, letters))
        for name in group:
            cut = len(group) > 1 and cell_len(name) > most
            short[name] = _around(name, shared, most) if cut else usual
    uses = Counter(short.values())
    for place, name in enumerate(short, start=1):
        if uses[short[name]] > 1:
            short[name] = f"{shortened(name, most - len(f' #{place}'))} #{place}"
    return short


def _around(name: str, place: int, most: int) -> str:
    """The part of a name around a place in it, with dots for the rest."""
    start = max(place - most // 2 + 2, 0)
    part = printable(f"..{name[start:]}" if start else name)
    return part if cell_len(part) <= most else f"{set_cell_size(part, most - 2)}.."


def folded(name: str, width: int = LABEL_WIDTH) -> list[str]:
    """A name on lines of at most `width` columns, broken between its words or a path's parts."""
    lines = [""]
    for piece in _PIECES.findall(printable(name)):
        for part in chop_cells(piece, width):
            if cell_len((lines[-1] + part).rstrip()) > width:
                lines.append("")
            lines[-1] += part
    return [line.rstrip() for line in lines]
