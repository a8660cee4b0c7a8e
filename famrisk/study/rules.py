"""The rules by which families come to be studied. To add one, subclass `Rule` and list it in `RULES`.

A rule says only what is taken as given of a family: some members' tests, some members' histories, and a number of
cases among some members. The likelihoods, the simulator and PyMC all work from that.
"""

from typing import Any

import numpy as np

from famrisk._messages import counted
from famrisk.numerics.arrays import Bools, Ints

People = Any  # a study, or a table: anything that gives a column by its name


def _probands(people: People) -> Bools:
    return np.asarray(people["proband"]) == 1 if "proband" in people else _all(people, False)


def _all(people: People, value: bool) -> Bools:
    return np.full(len(people["affected"]), value)


class Rule:
    """Chosen without regard to anyone's disease."""

    needs_proband = False  # if so, the probands' tests are taken as given
    takes_min_affected = False  # if not, every member who counts had to be a case
    takes_onset_before = False
    by_relatives = False  # whether anyone's disease but a proband's played a part
    is_retrospective = False  # whether everyone's disease is taken as given, which leaves only the tests to explain

    def describe(self, min_affected: int, before: str) -> str:
        """``before`` is empty, or as " before age 50"."""
        return "none"

    def histories_given(self, people: People) -> Bools:
        return _all(people, self.is_retrospective)

    def tests_given(self, people: People) -> Bools:
        return _probands(people) & self.needs_proband

    def counted(self, people: People) -> Bools:
        """Whose onsets count toward the cases that a family needed."""
        return _all(people, False)

    def cases_needed(self, people: People, family: Ints, min_affected: Any) -> Any:
        return (
            min_affected
            if self.takes_min_affected
            else np.bincount(family, self.counted(people), np.size(min_affected))
        )

    def is_met(self, people: People, family: Ints, min_affected: int = 0) -> Bools:
        """For each family, with onsets at any age."""
        cases = np.bincount(family, self.counted(people) & (np.asarray(people["affected"]) == 1))
        return cases >= self.cases_needed(people, family, min_affected)


class AffectedMembers(Rule):
    takes_min_affected = takes_onset_before = by_relatives = True

    def describe(self, min_affected: int, before: str) -> str:
        return f"at least {counted(min_affected, 'member')} affected{before}"

    def counted(self, people: People) -> Bools:
        return _all(people, True)


class Proband(Rule):
    needs_proband = True

    def describe(self, min_affected: int, before: str) -> str:
        return "through a proband, whose genotype and disease are taken as given"

    def histories_given(self, people: People) -> Bools:
        return _probands(people)


class AffectedProband(Rule):
    needs_proband = takes_onset_before = True

    def describe(self, min_affected: int, before: str) -> str:
        return f"through a proband affected{before or ' by their last age'}"

    def counted(self, people: People) -> Bools:
        return _probands(people)


class Retrospective(Rule):
    needs_proband = by_relatives = is_retrospective = True

    def describe(self, min_affected: int, before: str) -> str:
        return "by the disease of any members, all of which is taken as given (retrospective)"


RULES: dict[str, Rule] = {
    "affected": AffectedMembers(),
    "proband": Proband(),
    "affected-proband": AffectedProband(),
    "retrospective": Retrospective(),
    "none": Rule(),
}
