"""The people that a likelihood sees, as plain arrays."""

from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from famrisk.model.criteria import Rules
from famrisk.model.forms import Points
from famrisk.model.history_probability import EARLIER, FREE
from famrisk.numerics.arrays import Bools, Floats, Ints
from famrisk.study.sample import Sample, fingerprints
from famrisk.study.selection import Selection


@dataclass(frozen=True)
class Cohort:
    """People stand family by family, in an order that their data decide, so the order of rows changes nothing."""

    position: Ints  # in the study
    family: Ints  # from 0, without gaps
    age: Floats
    status: Ints  # what `age` is: see numerics.outcomes
    entry: Floats  # 0 for those followed from birth
    last_age: Floats  # up to which an onset would have been known; NaN if that is not recorded
    exam: Floats  # 1 if the examination at `last_age` was positive, 0 if negative, NaN if there was none
    prob: Floats  # (person, genotype)
    stratum: Ints
    sex: Ints  # the row of an incidence table
    covariates: Floats  # (person, covariate)
    counts_until: Floats  # an onset before this age counts toward the family's ascertainment rule
    needed: Ints  # how many such onsets the family needs among these people
    extras: dict[str, Any] = field(default_factory=dict)  # a model's own arrays, which are not over these people

    def __len__(self) -> int:
        return len(self.age)

    def arrays(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self) if each.name != "extras"}

    def take(self, chosen: Ints) -> "Cohort":
        return Cohort(**{name: values[chosen] for name, values in self.arrays().items()}, extras=self.extras)

    @property
    def n_families(self) -> int:
        return int(self.family[-1]) + 1

    @cached_property
    def family_start(self) -> Ints:
        return np.searchsorted(self.family, np.arange(self.n_families + 1))

    def of_families(self, families: Ints) -> "Cohort":
        """These families, in this order. A second copy is another family."""
        sizes = np.diff(self.family_start)[families]
        chosen = np.arange(sizes.sum()) + np.repeat(self.family_start[families] - np.cumsum(sizes) + sizes, sizes)
        return replace(self.take(chosen), family=np.repeat(np.arange(len(families)), sizes))

    @property
    def affected(self) -> Bools:
        return self.status != FREE

    @property
    def points(self) -> Points:
        return Points(self.age, self.covariates, self.stratum, self.sex)

    def sample(self, chosen: Bools) -> Sample:
        """Those people as the nonparametric estimators see them."""
        entry = np.where(self.entry > 0, self.entry, -np.inf) if self.entry.any() else None
        return Sample(self.age, self.affected, self.prob, self.family, entry).take(chosen)

    def fingerprints(self, *more: Floats | Ints) -> Any:
        """A hash of each person's outcome, genotype and part in the ascertainment."""
        return fingerprints(self.status, [self.age, self.entry, *self.prob.T, self.counts_until, self.needed, *more])


def make_cohort(study: xr.Dataset, selection: Selection, rules: Rules, covariates: Floats, sex: Ints) -> Cohort:
    chosen, sample = selection.chosen, selection.sample

    def column(name: str) -> Floats:
        return study[name].values[chosen].astype(float) if name in study else np.full(len(sample), np.nan)

    # Given the cases among those left out, the rule asks only for the rest.
    others = np.bincount(study["family_index"].values[rules.cases(study) & ~chosen], minlength=len(rules.rule))
    needed = (rules.min_affected - others).clip(0)[sample.family]
    cohort = Cohort(
        position=np.flatnonzero(chosen),
        family=sample.family,
        age=sample.age,
        status=np.where(np.isnan(column("age")), EARLIER, sample.onset),
        entry=np.nan_to_num(column("entry_age")),
        last_age=np.where(sample.onset, column("last_age"), sample.age),
        exam=column("exam_positive"),
        prob=sample.prob,
        stratum=np.zeros(len(sample), dtype=np.int64) if selection.stratum is None else selection.stratum,
        sex=sex,
        covariates=covariates,
        counts_until=np.where(needed > 0, rules.counts_until(study)[chosen], 0.0),
        needed=needed,
    )
    own = cohort.fingerprints(cohort.last_age, cohort.exam, cohort.stratum, cohort.sex, *covariates.T)
    shared = np.zeros(len(rules.rule), dtype=np.uint64)
    np.add.at(shared, cohort.family, own)
    cohort = cohort.take(np.lexsort((own, cohort.family, shared[cohort.family])))
    return replace(cohort, family=np.cumsum(np.diff(cohort.family, prepend=cohort.family[0]) != 0))
