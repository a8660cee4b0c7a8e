"""What all models share: who is analysed, strata, standard errors, and the making of `Results`."""

import secrets
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
import xarray as xr

from famrisk._errors import DataError, check_choice, check_flag, listing, warn
from famrisk.data.levels import wanted_values
from famrisk.data.selection import select
from famrisk.data.study import Reading, check_study
from famrisk.estimators import diagnostics
from famrisk.estimators.registry import method_name
from famrisk.inference.estimates import Estimates
from famrisk.inference.resampling import DEFAULT_RESAMPLES, check_count, check_jobs
from famrisk.results.ages import Ages, checked_ages, round_ages
from famrisk.results.record import Record, current_versions
from famrisk.results.results import Results


class Model:
    """A study and what is assumed of it. A subclass names its `Curves`, and passes on its options as JSON values."""

    _curves: ClassVar[Any]  # makes Curves from a sample, options and a saved state
    _is_random: ClassVar[bool] = False  # if so, the options get the seed of the fit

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
    ) -> None:
        check_flag("include_probands", include_probands)
        self._title, self._options, self._by = title, options, by
        self._where, self._include_probands = wanted_values(where), bool(include_probands)
        check_study(study)
        terms = None
        if formula is not None:
            from famrisk.data.formulas import Formula

            terms = Formula(formula, study)
        needs = terms.columns if terms else []
        self._selection = select(study, by=by, where=self._where, include_probands=include_probands, needs=needs)
        self._covariates: list[str] = []
        self._notes = []
        if terms and terms.columns:
            covariates, options["at"] = terms.design(study, self._selection.chosen, at)
            self._selection.sample.covariates.update(covariates)
            self._covariates = list(covariates)
            profile = [f"{name} = {listing([value])}" for name, value in options["at"].items()]
            self._notes.append(f"The curves are for {', '.join(profile)}.")
        self._reading = Reading.of(study)
        if self._selection.sample.entry is not None and not takes_entry:
            raise DataError(
                f"{title} cannot use delayed entry ('entry_age'). Sieve can, and so can WLS with its default estimator."
            )

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self._title}; {len(self._selection.sample):,} people>"

    def _check_fit(self, estimates: Estimates, cov_type: str) -> None:
        diagnostics.check_identified(estimates, self._selection, self._by)

    def fit(
        self,
        *,
        ages: Ages | None = None,
        cov_type: str = "family",
        n_boot: int | None = None,
        seed: int | None = None,
        n_jobs: int = 1,
        progress: bool = True,
    ) -> Results:
        """Fit the model.

        Parameters
        ----------
        ages
            The ages of the summary and the parameters. By default, round ages within follow-up. The results
            answer for any other age too.
        cov_type
            ``"family"`` allows for relatives resembling each other. ``"independent"`` treats everyone as
            unrelated, as Ma and Wang (2014) do.
        n_boot
            The number of bootstrap resamples. With 0, standard errors are analytic where a formula exists, and
            NaN elsewhere. By default 0 where one exists, and 500 elsewhere.
        seed
            For resampling and tests. If left out, one is drawn and kept with the results.
        n_jobs
            Processes for resampling; -1 uses every core. It does not change the numbers.
        progress
            Show the bootstrap's progress, if on a terminal.
        """
        check_choice("cov_type", cov_type, ("family", "independent"))
        seed = secrets.randbelow(2**31) if seed is None else seed
        check_count("seed", seed, 0)
        check_jobs(n_jobs)
        if n_boot not in (None, 0):
            check_count("n_boot, unless 0,", n_boot, 2)
        asked_ages = None if ages is None else np.unique(checked_ages(ages))

        selection = self._selection
        sample = selection.sample
        n_families = sample.n_families
        options = self._options | ({"seed": int(seed)} if self._is_random else {})
        strata = [type(self)._curves(part, options, None) for part in selection.strata()]
        estimates = Estimates(strata, clustered=cov_type == "family" and n_families > 1)
        self._check_fit(estimates, cov_type)
        if n_boot is None:
            n_boot = 0 if estimates.has_errors else DEFAULT_RESAMPLES
        if n_boot:
            estimates = estimates.resampled(n_boot, seed=seed, n_jobs=n_jobs, progress=progress)

        record = Record(
            method=method_name(type(self)),
            title=self._title,
            options=options,
            by=self._by,
            where=self._where,
            include_probands=self._include_probands,
            cov_type="family" if estimates.clustered else "independent",
            n_boot=int(n_boot),
            seed=int(seed),
            ages=(round_ages(estimates) if asked_ages is None else asked_ages).tolist(),
            curves=selection.genotypes,
            groups=selection.groups,
            covariates=self._covariates,
            nobs=len(sample),
            n_onsets=int(np.count_nonzero(sample.onset)),
            n_families=n_families,
            left_out=selection.left_out,
            notes=[],
            warnings=[],
            versions=current_versions(),
        )
        warnings = [*selection.warnings, *diagnostics.warnings(record, estimates, cov_type)]
        for message in warnings:
            warn(message)
        notes = [*self._reading.genotype_notes, *self._notes, *diagnostics.notes(record, estimates)]
        warnings = [*self._reading.warnings, *self._reading.genotype_warnings, *warnings]
        return Results(replace(record, notes=notes, warnings=warnings), estimates)
