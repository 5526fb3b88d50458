"""Which wave's roster a person's result belongs to. Where that is not clear, the user says."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Set

from instances.errors import InputError
from instances.files.layout import listed
from learners.experiment.state.journal import Journal
from learners.experiment.state.waves import Wave

#: Each person's place on the scale, or None if they have no result.
Results = dict[str, float | None]

# Results are a wave's again, with corrections, if they differ from it in less than this share of
# the people in whom chance would have them differ. People repeat an outcome far more than a score.
_CORRECTED_SCORES, _CORRECTED_OUTCOMES = 0.5, 0.15
# Results that are said to be a new wave's get a note if they repeat another's at these odds.
_COINCIDENCE = 1e-6
# So few changed results are corrections, however small the file.
_FEW = 2


class Books:
    """The results that the people of each roster have so far."""

    def __init__(self, journal: Journal, scored: bool) -> None:
        self._journal = journal
        self._corrected = _CORRECTED_SCORES if scored else _CORRECTED_OUTCOMES
        self.results: defaultdict[Wave | None, dict[str, float]] = defaultdict(dict)
        for row in journal.rows():
            if (wave := row.plan or row.wave) in journal.rosters:
                self.results[wave].update(row.named())

    def waves_of(self, results: Results, repeated: bool, correcting: bool) -> dict[str, int]:
        """The wave of each person in a file that states none. `repeated` ids have several rows."""
        rosters = self._journal.rosters
        # An export may still list those who have quit, so a wave need not have all of its people.
        finished = {
            person for person, score in results.items() if score is not None
        } or results.keys()
        likely = [
            w for w, r in rosters.items() if 2 * len(finished & r.arms.keys()) > len(finished)
        ]
        if len(likely) > 1 and repeated:
            raise InputError(
                f"it has people twice who are in the waves {_waves(likely)}; give it a `wave` "
                "column, or give --wave if it is all of one wave"
            )
        if len(likely) > 1:
            return dict.fromkeys(results, self._one_of(likely, results, correcting))
        if likely and not correcting:
            self._check_not_later(likely[0], results)
        if likely and results.keys() <= rosters[likely[0]].arms.keys():
            return dict.fromkeys(results, likely[0])
        found: dict[str, int] = {}
        for wave, roster in rosters.items():
            for person in results.keys() & roster.arms.keys():
                if found.setdefault(person, wave) != wave:
                    raise InputError(
                        f"{person!r} is in the waves {found[person]} and {wave}; give the file a "
                        "`wave` column, or give --wave"
                    )
        return found

    def on_copies(self, wave: int, results: Results) -> list[str]:
        """A note on results that are said to be this wave's, and look just like another's."""
        if results.keys() <= self.results[wave].keys():
            return []
        against = {other: self._against(other, results) for other in self._journal.rosters}
        return [
            f"{shared:,} people have the very results that they had in wave {other}; if this is "
            f"that wave's file, and not wave {wave}'s, take the record back with `undo`"
            for other, (shared, differing, by_chance) in against.items()
            if other != wave and not differing and (1 - by_chance) ** shared < _COINCIDENCE
        ]

    def _one_of(self, waves: list[int], results: Results, correcting: bool) -> int:
        again, fitting = [], []
        for wave in waves:
            shared, differing, by_chance = self._against(wave, results)
            # A few corrections that change nothing in one wave are more likely another's.
            idle = correcting and not differing and (1 - by_chance) ** shared >= _COINCIDENCE
            if shared and differing <= self._corrected * by_chance * shared and not idle:
                again.append(wave)
            # Results may come after their wave was closed, if it ran and has none of these people.
            late = not shared and wave in self._journal.waves
            is_open = self._journal.plan_of(wave).state == "open"
            if self._lacks(wave, results) and not differing and (is_open or late):
                fitting.append(wave)
        # A wave that has most of these results is theirs, unless a later one might be too.
        found = again if correcting else sorted({*again, *fitting})
        if len(found) == 1:
            return found[0]
        if again and not correcting:
            cause = f"wave {again[-1]} has the same results for these people, or nearly"
        else:
            cause = "it is not clear which one these results are for"
        raise InputError(
            f"its people are in the waves {_waves(waves)}, and {cause}. Nothing was recorded; "
            "say which wave it is with --wave"
        )

    def _check_not_later(self, wave: int, results: Results) -> None:
        """Refuse what looks like a later wave's file, lest it fill this wave's gaps."""
        shared, differing, by_chance = self._against(wave, results)
        if self._lacks(wave, results) and differing > max(by_chance * shared / 2, _FEW):
            raise InputError(
                f"{differing:,} of its people have another result in wave {wave} already, and no "
                "later roster has them. Nothing was recorded. A new wave needs `next` and "
                f"`assign`; if these results are wave {wave}'s, give --wave {wave} or --replace"
            )

    def _lacks(self, wave: int, results: Results) -> bool:
        """Whether any of these people is on the wave's roster, and has no result there."""
        assigned = results.keys() & self._journal.rosters[wave].arms.keys()
        return not assigned <= self.results[wave].keys()

    def _against(self, wave: int, results: Results) -> tuple[int, int, float]:
        """How many have a result in both, how many of those differ, and the chance of that."""
        earlier = self.results[wave]
        pairs = [
            (earlier[p], now) for p, now in results.items() if p in earlier and now is not None
        ]
        olds, news = Counter(old for old, _ in pairs), Counter(new for _, new in pairs)
        alike = sum(count * news[old] for old, count in olds.items()) / max(len(pairs), 1) ** 2
        return len(pairs), sum(old != new for old, new in pairs), 1 - alike


def arm_waves(journal: Journal) -> dict[str, int]:
    """The wave of each planned arm, by its name."""
    return {offer.arm: plan.wave for plan in journal.plans for offer in plan.offers}


def names_of(arm: str, role: str) -> Set[str]:
    """What a file may call a planned arm, if it says anything."""
    return {"", arm, role, role.replace(" ", "_")}


def _waves(waves: Iterable[int]) -> str:
    return listed(list(map(str, waves)))
