"""What the parametric models share: their people, their maximum, its uncertainty, and what can go wrong with it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
import xarray as xr

from famrisk._errors import DataError, NoEstimateError, listing
from famrisk._messages import Message, Text, joined
from famrisk._remedies import Remedy
from famrisk.estimators import diagnostics
from famrisk.estimators.model import WITHOUT_RESAMPLES, Computing, Model
from famrisk.inference.curves import genotype_order
from famrisk.inference.estimates import Estimates
from famrisk.inference.fitted import Fitted, Profile, Solution, resampled
from famrisk.inference.information import support_of
from famrisk.inference.likelihood import Likelihood
from famrisk.inference.sandwich import FEW_FAMILIES, uncertainty
from famrisk.model.criteria import Rules, check_met
from famrisk.model.families import make_cohort
from famrisk.model.history_probability import ONSET
from famrisk.model.penetrance import Scaling
from famrisk.numerics.arrays import Bools, Floats, Ints
from famrisk.results.coefficients import parameter_names
from famrisk.results.profiles import borrowing_warnings
from famrisk.results.record import Record
from famrisk.study.dataset import labelled
from famrisk.study.findings import Findings
from famrisk.study.selection import Modelled

_NO_RESAMPLES = Message(" Use ", Remedy(n_boot=0), ".")


class LikelihoodModel(Model):
    """A subclass names its `Likelihood`. Its options hold ``min_age`` and ``bootstrap``."""

    _likelihood_class: ClassVar[type[Likelihood]]
    _cov_types = ("family", "sandwich", "independent")
    _likelihood: Likelihood

    def _prepare(
        self,
        study: xr.Dataset,
        title: str,
        options: dict[str, Any],
        rules: Rules,
        modelled: Modelled,
        *,
        sex: Ints | None = None,
        extras: Mapping[str, Any] | None = None,
        **choice: Any,
    ) -> None:
        """``choice`` holds the arguments of `Model` that say who is analysed."""
        check_met(study, rules)
        super().__init__(study, title, options, modelled=modelled, **choice)
        selection, design = self._selection, self._design
        chosen = selection.chosen
        values = design.values if design else np.empty((len(selection.sample), 0))
        sex = np.zeros(len(values), dtype=np.int64) if sex is None else sex[chosen]
        # A cohort's people are ordered by their data, which must not depend on the order of the genotypes.
        order = genotype_order(options, len(selection.genotypes))
        by_label = replace(selection, sample=replace(selection.sample, prob=selection.sample.prob.take(order, axis=1)))
        cohort = make_cohort(study, by_label, rules, values, sex)
        cohort = replace(cohort, prob=cohort.prob.take(np.argsort(order), axis=1), extras=dict(extras or {}))
        self._rows = study["source_row"].values[cohort.position]
        first_members = cohort.position[cohort.family_start[:-1]]
        self._family_positions = study["family_index"].values[first_members]
        self._refuse_before_min_age(cohort.affected, cohort.age, "Onsets come")

        options["terms"] = self._covariates
        times = cohort.age[cohort.age > options["min_age"]] - options["min_age"]
        scaling = Scaling(
            float(times.mean()) if len(times) else 1.0, cohort.covariates.mean(0), cohort.covariates.std(0)
        )
        onset = self._likelihood_class.make_onset(cohort, options, self._labels, scaling)
        self._likelihood = self._likelihood_class(cohort, options, onset)
        if options.get("proportional") and len(onset.curves) == 1:
            selection.warnings.append("proportional has no effect, since there is only one genotype.")
        self._covariates = [parameter.name for parameter in onset.parameters if parameter.covariate >= 0]
        columns = {name: labelled(("person",), study[name].values[chosen]) for name in options.get("at", {}) if design}
        self._profile = Profile(design.origin if design else np.empty(0), 0, xr.Dataset(columns))
        self._notes.append(f"Ascertainment: {rules.describe()}.")
        if undated := int(np.count_nonzero(cohort.affected & (cohort.status != ONSET))):
            self._notes.append(f"Onsets at an unknown age ({undated:,}) count as onsets at some age up to 'last_age'.")

    def _refuse(self, faulty: Bools, fault: str, remedy: Text) -> None:
        """Raise an error that names the rows, if any of the cohort are faulty."""
        findings = Findings(np.sort(self._rows[faulty]))
        findings.error(faulty[faulty], fault, remedy)
        findings.raise_errors()

    def _refuse_before_min_age(self, ill: Bools, age: Floats, what: str) -> None:
        faulty = ill & (age <= self._options["min_age"])
        remedies: list[Text] = ["For the first year of life, write 0.5."] if (age[faulty] == 0).any() else []
        if self._options["min_age"] > 0:
            remedies.insert(0, Message("Lower min_age, as with ", Remedy(min_age=0), "."))
        self._refuse(
            faulty,
            f"{what} at or before age {self._options['min_age']:g}, where the curves begin",
            joined(" ", remedies),
        )

    def _data(self) -> list[Any]:
        return [*self._likelihood.cohort.arrays().values(), *self._likelihood.cohort.extras.values()]

    def _estimate(self, how: Computing) -> tuple[Estimates, int]:
        return self._fitted(self._likelihood, how), how.n_boot or 0

    def _unused_in(self, how: Computing, n_boot: int) -> list[Text]:
        found = super()._unused_in(how, n_boot)
        if "bootstrap" in self._chosen_options and not n_boot:
            found.append(Message("bootstrap", WITHOUT_RESAMPLES))
        if n_boot and how.cov_type != "family":
            found.append(f"The limits come from the resamples, so cov_type={how.cov_type!r} has no effect on them.")
        return found

    def _fitted(self, likelihood: Likelihood, how: Computing) -> Fitted:
        self._check_estimable(likelihood)
        clustered = how.cov_type != "independent" and likelihood.cohort.n_families > 1
        found = likelihood.estimate(likelihood.starts)
        covariance, unbounded = uncertainty(likelihood, found.point, how.cov_type if clustered else "independent")
        self._check_finite(likelihood, unbounded)
        self._check_informed(likelihood)
        llf = float(likelihood.by_family(found.point).sum())
        solution, source = Solution(found.point, covariance, unbounded, llf, found.converged), "formula"
        if how.n_boot:
            source = self._options["bootstrap"]
            if source == "family" and not clustered:
                raise DataError(
                    Message(
                        "This bootstrap redraws whole families, so it needs several, and cov_type='family'.",
                        _NO_RESAMPLES,
                    )
                )
            draws = resampled(likelihood, found.point, source, how.n_boot, **how.running)
            if np.isnan(draws[:, 0]).mean() >= 0.5:
                raise DataError(
                    Message("Most resamples have no estimate: the study is too small to resample.", _NO_RESAMPLES)
                )
            solution = replace(solution, draws=draws)
        return Fitted(likelihood, solution, self._profile, clustered, source)

    def _names(self, likelihood: Likelihood, chosen: Bools) -> list[str]:
        return np.array(parameter_names(likelihood.onset, self._selection.groups), dtype=object)[chosen].tolist()

    def _check_estimable(self, likelihood: Likelihood) -> None:
        if not likelihood.cohort.affected.any():
            raise NoEstimateError("No onsets, so there is no finite estimate. Check how 'affected' is coded.")

    def _check_informed(self, likelihood: Likelihood) -> None:
        reasons, names, onset = support_of(likelihood).reasons, self._series_names, likelihood.onset
        fitted = np.flatnonzero([curve.matrix.any() for curve in onset.curves] * onset.n_strata)
        diagnostics.check_informed([reasons[index] for index in fitted], [names[index] for index in fitted])

    def _essential(self, likelihood: Likelihood) -> list[int]:
        """The curves of which at least one must have a finite estimate for the fit to mean anything."""
        return [index for index, curve in enumerate(likelihood.onset.curves) if curve.matrix.any()]

    def _check_finite(self, likelihood: Likelihood, unbounded: Bools) -> None:
        onset, is_effect = likelihood.onset, likelihood.onset.is_effect
        for matrices in onset.matrices:
            for curve in self._essential(likelihood):
                own = matrices[curve].any(axis=0) & ~is_effect
                if not unbounded[own & onset.is_smooth].any() and not unbounded[own].all():
                    return
        names = self._names(likelihood, unbounded & is_effect if (unbounded & is_effect).any() else unbounded)
        raise NoEstimateError(
            Message(f"No finite estimate for {listing(names)}: ", self._why_unbounded(likelihood, unbounded))
        )

    def _why_unbounded(self, likelihood: Likelihood, unbounded: Bools) -> Text:
        """The likely cause, and its remedy."""
        cohort, onset = likelihood.cohort, likelihood.onset
        if (unbounded & onset.is_effect).any():
            return "a category of the formula has no onsets, or nothing else. Merge it with another, or drop the term."
        if len(np.unique(cohort.age[cohort.status == ONSET])) < 2:
            return "fewer than two different ages at onset are known. Add families."
        cases = np.bincount(cohort.family, cohort.affected)[cohort.family]
        if cohort.needed.any() and np.mean(cases <= cohort.needed) > 0.5:
            return (
                "the families have hardly more cases than their ascertainment rule requires, which a risk as near 0 as "
                "you like explains best. Add families, or give priors with famrisk.bayes."
            )
        if len(self._options.get("bands", ())):
            return "too few onsets inform it. Use wider bands."
        can_share = self._options.get("proportional") is False and all(curve.matrix.any() for curve in onset.curves)
        if can_share and len(onset.curves) > 1:
            return Message(
                "too few onsets inform it. If the genotypes' curves may share their shape, use ",
                Remedy(proportional=True),
                ".",
            )
        return "too few onsets inform it. Add families."

    def _own_warnings(self, fitted: Fitted) -> Sequence[Text]:
        return []

    def _diagnose(self, record: Record, estimates: Estimates, cov_type: str) -> tuple[list[Text], list[Text]]:
        assert isinstance(estimates, Fitted)
        likelihood, support = estimates.likelihood, estimates.support
        unbounded = estimates.solution.unbounded & support.parameters
        notes: list[Text] = []
        warnings: list[Text] = [*self._own_warnings(estimates), *borrowing_warnings(record, estimates)]
        if estimates.is_posterior:
            scant = [name for name, reason in zip(record.series_names, support.reasons, strict=True) if reason]
            return notes, warnings + [f"The data say little of {listing(scant)}, so the priors decide."] * bool(scant)
        if unseen := self._names(likelihood, likelihood.onset.is_effect & ~support.parameters):
            warnings.append(f"No estimate for {listing(unseen)}: the onsets say nothing of that effect.")
        if unbounded.any():
            warnings.append(
                Message(
                    f"No finite estimate for {listing(self._names(likelihood, unbounded))}, so ignore the values that "
                    "rest on it: ",
                    self._why_unbounded(likelihood, unbounded),
                )
            )
        if not estimates.converged:
            warnings.append("The fit did not converge, so its estimates may be wrong. Try fewer parameters.")
        if record.cov_type == "family" and estimates.source == "formula" and record.n_families < FEW_FAMILIES:
            notes.append(
                f"With under {FEW_FAMILIES} families the sandwich is often too small, so it was kept at or above the "
                "model's own covariance."
            )
        return notes, warnings + diagnostics.limit_warnings(record, estimates, cov_type)
