"""The onset of disease that an examination can find, and of symptoms (Jonker et al. 2020)."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from famrisk._messages import DataError, Message, NoEstimateError, Remedy, Text, check_flag, people
from famrisk.estimators.likelihood.fitter import LikelihoodFitter
from famrisk.estimators.likelihood.independent import DECLARE_CASES, AscertainedModel, shared_options
from famrisk.estimators.likelihood.parametric import Parametric
from famrisk.estimators.likelihood.settings import LikelihoodSettings
from famrisk.estimators.likelihood.staged_likelihood import StagedLikelihood
from famrisk.inference.likelihood import Likelihood
from famrisk.inference.parametric_estimates import ParametricEstimates
from famrisk.model.ascertainment import EnoughCases
from famrisk.model.distributions import DISTRIBUTIONS
from famrisk.model.families import Families
from famrisk.model.family_model import FamilyModel, Outside
from famrisk.model.inheritance import GivenProbabilities
from famrisk.model.penetrance import Scaling
from famrisk.model.stages import ORDER_TOLERANCE, STAGES, SYMPTOMATIC, StagedPenetrance
from famrisk.numerics.arrays import Bools
from famrisk.results.curve_kinds import Stages
from famrisk.study.dataset import Reading, check_study, declared
from famrisk.study.findings import Findings
from famrisk.study.genotype_labels import noncarrier_prob
from famrisk.study.mendelian import probands_of
from famrisk.study.variables import DOMINANT


def _check_examinations(study: xr.Dataset, for_symptoms_alone: Message) -> None:
    if "exam_positive" not in study:
        raise DataError.saying(
            "The two-stage model needs each examination's result. Add a column 'exam_positive', or name its "
            "heading with ",
            Remedy(columns={"exam_positive": "HEADING"}),
            ".",
            for_symptoms_alone,
        )
    findings = Findings(study["source_row"].values)
    exam, affected = study["exam_positive"].values, study["affected"].values
    findings.error(
        (affected == 1) & (exam == 0),
        "Someone has symptoms but a negative examination, which the two-stage model rules out",
        "Correct 'affected' or 'exam_positive', or empty the latter if the examination came before the symptoms.",
    )
    if "last_age" in study:
        findings.error(
            (affected == 0) & ~np.isnan(exam) & (study["age"].values < study["last_age"].values),
            "Someone is known to be free of symptoms only until before their examination",
            "For those without symptoms, 'age' and 'last_age' must agree.",
        )
    findings.raise_errors()


def _carriers_and_others(study: xr.Dataset) -> xr.Dataset:
    """The study with two genotypes. The untested stay unknown, whether or not the pedigree could tell more."""
    others = noncarrier_prob(study)
    return (
        study.drop_dims("genotype", errors="ignore")
        .assign_coords(genotype=declared("genotype", DOMINANT))
        .assign(genotype_prob=declared("genotype_prob", np.column_stack([1 - others, others])))
        .assign_attrs(replace(Reading.of(study), genotype_source="given").as_attrs())
    )


@dataclass(frozen=True, kw_only=True)
class TwoStageSettings(LikelihoodSettings):
    exam_ages: str | list[float]
    absent: float
    joint: bool

    curve_kind = Stages()

    def _assembled(self, families: Families, labels: Sequence[str], scaling: Scaling, outside: Outside) -> Likelihood:
        penetrance = self._penetrance(families, labels, scaling, kind=StagedPenetrance)
        model = FamilyModel(
            GivenProbabilities(), penetrance, EnoughCases(self.absent, outside.exam_ages), outside=outside
        )
        return StagedLikelihood(model, families, self.joint)

    def how_estimated(self, is_posterior: bool) -> str:
        how, steps = self._by_likelihood(is_posterior), "" if self.joint or is_posterior else ", in two steps"
        return f"for two stages of disease, {how} given ascertainment{steps} (Jonker et al. 2020)"

    def assumptions(self, limits_allow_for_likeness: bool) -> list[str]:
        exams = "The examination is accurate, its age is unrelated to the disease, and non-carriers never fall ill."
        return [*super().assumptions(limits_allow_for_likeness), exams]


class _Fitter(LikelihoodFitter):
    likelihood: StagedLikelihood
    for_symptoms_alone: Text = ""  # offers a model that needs no examinations

    def _curve_labels(self) -> list[str]:
        return STAGES

    def _check_estimable(self, likelihood: Likelihood) -> None:
        super()._check_estimable(likelihood)
        if not (likelihood.families.exam == 0).any():
            raise NoEstimateError.saying(
                "No finite estimate of the asymptomatic stage: no examination was negative, so it may begin at any "
                "earlier age. Add younger carriers.",
                self.for_symptoms_alone,
            )

    def _essential(self, likelihood: Likelihood) -> list[int]:
        return [SYMPTOMATIC]

    def _why_unbounded(self, likelihood: Likelihood, unbounded: Bools) -> Text:
        if unbounded[likelihood.penetrance.used_by(SYMPTOMATIC)].any():
            return super()._why_unbounded(likelihood, unbounded)
        return (
            "among those without symptoms, the positive examinations all come later than the negative ones, or do "
            "not rise with age, or a category has only one kind. Add carriers, or give priors with famrisk.bayes."
        )

    def _own_warnings(self, fitted: ParametricEstimates) -> list[Text]:
        likelihood = self.likelihood
        lead = likelihood.lead_when_examined(fitted.solution.parameters).value
        if fitted.is_posterior or lead.min() > -0.99 * ORDER_TOLERANCE:
            return []
        if not (likelihood.families.exam[~likelihood.families.affected] == 1).any():
            return [
                Message(
                    "No examination found the disease in someone without symptoms, so the stages cannot be told apart, "
                    "and the asymptomatic curve rests on the symptomatic one.",
                    self.for_symptoms_alone,
                )
            ]
        age = likelihood.examined_points.age[lead.argmin()]
        return [
            f"The order of the stages binds: near age {age:.3g}, the asymptomatic curve was held up to the "
            "symptomatic one. The limits take no account of that."
        ]


class TwoStage(AscertainedModel):
    """Carriers' risk of disease that an examination can find, and of symptoms (Jonker et al. 2020, equations 1 to 4).

    ``affected`` and ``age`` describe symptoms, and ``exam_positive`` one examination at ``last_age``. The curves are
    ``asymptomatic`` (findable, with or without symptoms) and ``symptomatic``, and the first is kept from falling
    more than 0.001 below the second at the examined ages. It assumes that relatives are independent but for any
    frailty, that the examination is accurate and its age unrelated to the disease, and that families were chosen by
    symptoms alone. Non-carriers are taken never to fall ill: the tested are left out, and the uncertain count as a
    mixture.

    Parameters
    ----------
    study, by, where, include_probands, formula, at, min_age, exam_ages, absent
        As for `Parametric`. Each stage has its own coefficients for the formula's terms.
    dist
        ``"gamma"`` or ``"weibull"``, for both stages.
    joint
        Maximise equation 2 over all parameters at once, instead of in the paper's two steps.
    bootstrap
        What ``fit(n_boot=)`` does. ``"parametric"`` is the paper's (section 3.2); ``"family"`` only redraws families.
    frailty
        As for `Parametric`. The same one multiplies both stages' hazards.

    Examples
    --------
    >>> import famrisk as fr
    >>> study = fr.with_ascertainment(fr.read("examples/simulated_fshd.csv"), min_affected=2)
    >>> res = fr.TwoStage(study, formula="~ long_repeat").fit()
    >>> res.at({"long_repeat": 1}).risk([40])["curve"].values.tolist()
    ['asymptomatic', 'symptomatic']
    """

    _method, _settings_class, _fitter_class = "two-stage", TwoStageSettings, _Fitter
    _uses_examinations = True
    _fitter: _Fitter

    def __init__(
        self,
        study: xr.Dataset,
        *,
        by: str | None = None,
        where: Mapping[str, Any] | None = None,
        include_probands: bool = False,
        dist: str = "gamma",
        formula: str | None = None,
        at: Mapping[str, Any] | None = None,
        joint: bool = False,
        min_age: float = 0.0,
        exam_ages: str | Iterable[float] = "own",
        absent: float = 0.0,
        bootstrap: str = "parametric",
        frailty: bool | float = False,
    ) -> None:
        check_flag("joint", joint)
        options = shared_options(dist, formula, min_age, exam_ages, absent, bootstrap, frailty)
        self._settings = settings = TwoStageSettings(**options, joint=bool(joint))
        for_symptoms_alone = self._instead(Parametric, "For symptoms alone, use Parametric")
        _check_examinations(check_study(study), for_symptoms_alone)
        carriers = _carriers_and_others(study)
        others = carriers["genotype_prob"].values[:, 0] == 0
        form, steps = f"Two stages of {DISTRIBUTIONS[dist].title} onset", "fitted jointly" if joint else "in two steps"
        self._posterior_title = f"{form}, posterior (Jonker et al. 2020)"
        choice = {"by": by, "where": where, "include_probands": include_probands, "at": at}
        super().__init__(
            carriers, f"{form}, {steps} (Jonker et al. 2020)", settings, {"non-carrier": others}, "", **choice
        )
        self._fitter.for_symptoms_alone = for_symptoms_alone
        families = self._fitter.families
        self._fitter.refuse_before_min_age(families.exam == 1, families.age, "Examinations are positive")
        self._selection.warnings += self._data_warnings(study, others)
        if len(examined := families.age[~families.affected & ~np.isnan(families.exam)]):
            self._notes.append(
                f"Those without symptoms were examined at ages {examined.min():.3g} to {examined.max():.3g}. Outside "
                "those, the asymptomatic curve rests on its form alone."
            )

    def _data_warnings(self, study: xr.Dataset, others: Bools) -> list[Text]:
        found: list[Text] = []
        families = self._fitter.families
        if "genotype_prob" not in study:
            found.append("The study has no source of genotype, so everyone counts as a carrier.")
        if ill := int((others & ((study["affected"].values == 1) | (study["exam_positive"].values == 1))).sum()):
            found.append(f"The model takes non-carriers never to fall ill, yet {ill:,} did. They are left out.")
        if unexamined := int((~families.affected & np.isnan(families.exam)).sum()):
            found.append(f"No examination result for {people(unexamined)}, who inform the symptomatic curve only.")
        if "ascertainment" not in study:
            extent = "only the probands are" if probands_of(study).any() else "nothing is"
            found.append(
                Message(
                    f"No ascertainment is declared, so {extent} allowed for. If families were chosen for their cases, "
                    "the risks are too high. Declare how many cases a family needed with ",
                    DECLARE_CASES,
                    ".",
                )
            )
        return found
