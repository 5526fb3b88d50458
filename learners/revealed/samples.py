"""Telling whether batches of outcomes came from the same action."""

import numpy as np

from instances.validation import Floats

# Batches whose separation is below this may be one action.
_ALIKE = 2.0


def smoothed(counts: Floats) -> Floats:
    """Frequencies, with one extra round spread over the outcomes so that none is impossible."""
    return (counts + 1 / counts.shape[-1]) / (counts.sum(axis=-1, keepdims=True) + 1)


def separation(first: Floats, second: Floats, probes: Floats) -> Floats:
    """Evidence that rows of counts differ, on the scale of a normal z-score.

    It is the larger of a likelihood-ratio test on all outcomes, and tests on the means of the
    columns of `probes`, which keep their power however many outcomes there are.
    """
    one, other = first.sum(axis=-1, keepdims=True), second.sum(axis=-1, keepdims=True)
    ours, theirs, pooled = first / one, second / other, (first + second) / (one + other)
    floor = pooled + 1e-300
    ratio = first * np.log(ours / floor + 1e-300) + second * np.log(theirs / floor + 1e-300)
    freedom = np.maximum((pooled > 0).sum(axis=-1) - 1, 1)
    # Wilson and Hilferty's cube root makes a chi-squared variable nearly normal.
    root = np.sqrt(4.5 * freedom)
    overall = (np.cbrt(2 * ratio.sum(axis=-1) / freedom) - 1) * root + 1 / root
    weight = one * other / (one + other)
    # The last term keeps a handful of rounds from passing for a normal sample.
    variance = pooled @ probes**2 - (pooled @ probes) ** 2 + 0.3 / weight + 1e-15
    along = np.sqrt((((ours - theirs) @ probes) ** 2 * weight / variance).max(axis=-1))
    # The handicap makes up for these tests being two-sided.
    return np.maximum(overall, along - 0.4)


def pool(counts: Floats, expected: Floats, values: Floats) -> tuple[Floats, list[int]]:
    """Group rows of counts into actions: each action's counts, and each row's action.

    The larger rows go first. A row that fits several actions joins the one that best fits both it
    and the distribution `expected` of it.
    """
    sizes = counts.sum(axis=1)
    alike = (separation(counts[:, None], counts[None], values[:, None]) < _ALIKE).tolist()
    imagined = 0.3 * np.sqrt(sizes.max() * sizes)[:, None] * expected
    fit = ((counts + imagined) @ np.log(smoothed(counts)).T).tolist()
    action_of: dict[int, int] = {}
    labels = [0] * len(counts)
    for row in np.argsort(-sizes, kind="stable").tolist():
        options = [leader for leader in action_of if alike[row][leader]]
        leader = max(options, key=fit[row].__getitem__, default=row)
        labels[row] = action_of.setdefault(leader, len(action_of))
    pooled = np.zeros((len(action_of), counts.shape[1]))
    np.add.at(pooled, labels, counts)
    return pooled, labels
