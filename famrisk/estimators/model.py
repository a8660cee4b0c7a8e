"""What all models share: who is analysed, strata, standard errors, and the making of `Results`."""

import inspect
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
import xarray as xr

from famrisk._errors import DataError, check_choice, check_flag, listing, warn
from famrisk._messages import Message, Text
from famrisk._remedies import Remedy
from famrisk.estimators import diagnostics
from famrisk.estimators.registry import arguments_of, method_name, use_method
from famrisk.inference.checkpoints import Checkpoint, Folder, digest
from famrisk.inference.estimates import Estimates
from famrisk.inference.resampling import DEFAULT_RESAMPLES
from famrisk.inference.running import check_count, check_jobs, checked_seed
from famrisk.numerics.arrays import Floats, whitening
from famrisk.results.ages import Ages, checked_ages, round_ages
from famrisk.results.profiles import describe_profile
from famrisk.results.record import Record, current_versions, name_series
from famrisk.results.results import Results
from famrisk.study.dataset import Reading, check_study
from famrisk.study.genotype_labels import order_by_label
from famrisk.study.levels import wanted_values
from famrisk.study.selection import Modelled, select

_CHANGE_THE_QUESTION = {"formula", "cure_age", "absent"}
WITHOUT_RESAMPLES = Message(
    " has no effect on a fit without resamples. Ask for them with ", Remedy(n_boot=DEFAULT_RESAMPLES), "."
)


@dataclass(frozen=True)
class Computing:
    """The arguments of ``fit``."""

    ages: Floats | None
    cov_type: str
    n_boot: int | None
    seed: int
    n_jobs: int
    progress: bool
    checkpoint: Checkpoint | None = None

    @classmethod
    def checked(
        cls,
        ages: Ages | None,
        cov_types: Sequence[str],
        cov_type: str = "family",
        n_boot: int | None = None,
        seed: int | None = None,
        n_jobs: int = 1,
        progress: bool = False,
    ) -> "Computing":
        check_choice("cov_type", cov_type, cov_types)
        check_jobs(n_jobs)
        if n_boot not in (None, 0):
            check_count("n_boot, unless 0,", n_boot, 2)
        asked = None if ages is None else np.unique(checked_ages(ages))
        return cls(asked, cov_type, n_boot, checked_seed(seed), n_jobs, progress)

    @property
    def running(self) -> dict[str, Any]:
        return {"seed": self.seed, "n_jobs": self.n_jobs, "progress": self.progress, "checkpoint": self.checkpoint}


class Model:
    """A study and what is assumed of it. A subclass names its `Curves`, and passes on its options as JSON values."""

    _curves: ClassVar[Any]  # makes Curves from a sample, options and a saved state
    _is_random: ClassVar[bool] = False  # if so, the options get the seed of the fit
    _cov_types: ClassVar[tuple[str, ...]] = ("family", "independent")

    def __init__(
        self,
        study: xr.Dataset,
        title: str,
        options: dict[str, Any],
        *,
        by: str | None,
        where: Mapping[str, Any] | None,
        include_probands: bool,
        takes_entry: bool = True,
        formula: str | None = None,
        at: Mapping[str, Any] | None = None,
        modelled: Modelled | None = None,
    ) -> None:
        check_flag("include_probands", include_probands)
        self._title, self._options, self._by = title, options, by
        self._where, self._include_probands = wanted_values(where), bool(include_probands)
        check_study(study)
        terms = None
        if formula is not None:
            from famrisk.study.formulas.design import Formula

            terms = Formula(formula, study)
        needs = terms.columns if terms else []
        if modelled and isinstance(at, Mapping):
            at = {name: value for name, value in at.items() if name in needs or name not in modelled.own_values}
        if at and not needs:
            raise DataError(
                Message(
                    "at gives values to the covariates of a formula, but there is none. Add ", Remedy(formula=...), "."
                )
            )
        self._selection = select(
            study, by=by, where=self._where, include_probands=include_probands, needs=needs, modelled=modelled
        )
        if (order := order_by_label(self._selection.genotypes)) != sorted(order):
            options["genotype_order"] = order
        self._design = design = terms.design(study, self._selection.chosen, at) if terms and needs else None
        self._covariates = design.terms if design else []
        self._notes: list[Text] = []
        if design:
            options["at"] = design.profile
            self._selection.sample.covariates.update(zip(design.terms, (design.values - design.origin).T, strict=True))
            if not all(whitening(sample.covariate_matrix)[2] for sample in self._selection.strata()):
                raise DataError(
                    f"Among {listing(design.terms)}, a term is constant{f' within a {by}' if by else ''} or follows "
                    "from the others. Remove it from the formula."
                )
        self._reading = Reading.of(study)
        if self._selection.sample.entry is not None and not takes_entry:
            lead = "For two genotypes Sieve can, and so can WLS with its default estimator"
            own = Message(f" {lead}: ", Remedy(estimator="kaplan-meier"), ".")
            remedy = own if "estimator" in options else self._instead("wls", lead)
            raise DataError(Message(f"{title} cannot use delayed entry ('entry_age').", remedy))

    @property
    def _chosen_options(self) -> list[str]:
        """The model's own options that are not at their defaults."""
        arguments, options = inspect.signature(type(self)).parameters, self._options
        return [name for name in arguments if name in options and options[name] not in (arguments[name].default, [])]

    def _instead(self, method: str, lead: str = "Use WLS", **settings: Any) -> Message:
        """A sentence that offers another method; or nothing, if that could not answer the same question."""
        lacking = [name for name in self._chosen_options if name not in arguments_of(method)]
        if set(lacking) & _CHANGE_THE_QUESTION:
            return Message()
        without = f", and leave out {listing(lacking)}" if lacking else ""
        return Message(f" {lead}: ", use_method(method, **settings), without, ".")

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self._title}; {len(self._selection.sample):,} people>"

    def _check_fit(self, estimates: Estimates, cov_type: str) -> None:
        diagnostics.check_identified(estimates, self._selection, self._by)
        diagnostics.check_informed(estimates.uninformed, self._series_names)

    def fit(
        self,
        *,
        ages: Ages | None = None,
        cov_type: str = "family",
        n_boot: int | None = None,
        seed: int | None = None,
        n_jobs: int = 1,
        progress: bool = True,
        checkpoint: Folder | None = None,
    ) -> Results:
        """Fit the model.

        Parameters
        ----------
        ages
            The ages of the summary and the parameters. By default, round ages within follow-up. The results
            answer for any other age too.
        cov_type
            ``"family"`` allows for relatives resembling each other. ``"independent"`` treats everyone as
            unrelated, as Ma and Wang (2014) do. The likelihood models also take ``"sandwich"``, which is ``"family"``
            without its repair for few families.
        n_boot
            The number of bootstrap resamples. With 0, standard errors are analytic where a formula exists, and
            NaN elsewhere. By default 0 where one exists, and 500 elsewhere.
        seed
            For resampling and tests. If left out, one is drawn and kept with the results.
        n_jobs
            Processes for resampling; -1 uses every core. It does not change the numbers.
        progress
            Show the bootstrap's progress: as a bar on a terminal, and elsewhere as a line now and then.
        checkpoint
            A folder in which to keep finished resamples. The same fit, with the same seed, goes on from them.
        """
        how = Computing.checked(ages, self._cov_types, cov_type, n_boot, seed, n_jobs, progress)
        if checkpoint is not None:
            settings: dict[str, Any] = {
                "run": method_name(type(self)),
                "options": self._options,
                "data": digest(*self._data()),
            }
            settings |= {"cov_type": cov_type, "n_boot": n_boot and int(n_boot), "seed": how.seed}
            how = replace(how, checkpoint=Checkpoint(checkpoint, settings))
        estimates, n_resamples = self._estimate(how)
        for message in self._unused_in(how, n_resamples):
            warn(message)
        return self._results(estimates, n_resamples, how)

    def _unused_in(self, how: Computing, n_boot: int) -> list[Text]:
        """A sentence for each option that this fit had no use for."""
        return [Message("checkpoint", WITHOUT_RESAMPLES)] if how.checkpoint and not n_boot else []

    def _data(self) -> list[Any]:
        """The arrays that decide the fit."""
        return [values.values for sample in self._selection.strata() for values in sample.to_dataset().values()]

    @property
    def _labels(self) -> list[str]:
        """Of the curves."""
        return self._selection.genotypes

    @property
    def _series_names(self) -> list[str]:
        return name_series(self._labels, self._by, self._selection.groups)

    def _seeded_options(self, seed: int) -> dict[str, Any]:
        return self._options | ({"seed": seed} if self._is_random else {})

    def _estimate(self, how: Computing) -> tuple[Estimates, int]:
        """The estimates, and the number of resamples behind them."""
        options = self._seeded_options(how.seed)
        strata = [type(self)._curves(part, options, None) for part in self._selection.strata()]
        estimates = Estimates(strata, clustered=how.cov_type == "family" and self._selection.sample.n_families > 1)
        self._check_fit(estimates, how.cov_type)
        n_boot = (0 if estimates.has_errors else DEFAULT_RESAMPLES) if how.n_boot is None else how.n_boot
        return estimates.resampled(n_boot, **how.running) if n_boot else estimates, n_boot

    def _diagnose(self, record: Record, estimates: Estimates, cov_type: str) -> tuple[list[Text], list[Text]]:
        """The fit's notes and warnings."""
        warnings = diagnostics.warnings(record, estimates, self._instead("wls", "Try WLS, which needs no iteration"))
        return diagnostics.notes(record, estimates), warnings + diagnostics.limit_warnings(record, estimates, cov_type)

    def _results(self, estimates: Estimates, n_boot: int, how: Computing) -> Results:
        selection, sample = self._selection, self._selection.sample
        record = Record(
            method=method_name(type(self)),
            title=self._title,
            options=self._seeded_options(how.seed),
            by=self._by,
            where=self._where,
            include_probands=self._include_probands,
            cov_type=how.cov_type if estimates.clustered else "independent",
            n_boot=int(n_boot),
            seed=how.seed,
            ages=(round_ages(estimates) if how.ages is None else how.ages).tolist(),
            curves=self._labels,
            groups=selection.groups,
            covariates=self._covariates,
            nobs=len(sample),
            n_onsets=int(np.count_nonzero(sample.onset)),
            n_families=sample.n_families,
            left_out=selection.left_out,
            notes=[],
            warnings=[],
            versions=current_versions(),
            source=estimates.source,
        )
        notes, warnings = self._diagnose(record, estimates, how.cov_type)
        warnings = [*selection.warnings, *warnings]
        for message in warnings:
            warn(message)
        profile = [describe_profile(self._options["at"])] if self._options.get("at") else []
        notes = [*self._reading.genotype_notes, *profile, *self._notes, *notes]
        warnings = [*self._reading.warnings, *self._reading.genotype_warnings, *warnings]
        return Results(
            replace(record, notes=list(map(Message, notes)), warnings=list(map(Message, warnings))), estimates
        )
