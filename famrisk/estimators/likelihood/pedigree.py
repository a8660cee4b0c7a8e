"""Risk from the joint likelihood of whole pedigrees."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from famrisk._messages import DataError, Message, Remedy, Text, check_choice, check_flag, check_number, listing
from famrisk.estimators.likelihood.background import checked_sd
from famrisk.estimators.likelihood.fitter import LikelihoodFitter
from famrisk.estimators.likelihood.settings import BANDED, LikelihoodSettings
from famrisk.estimators.model import Model
from famrisk.genetics.transmission import autosomal
from famrisk.inference.likelihood import Likelihood
from famrisk.inference.parametric_estimates import ParametricEstimates
from famrisk.io.incidence import SEXES, Incidence, IncidenceTable, read_incidence
from famrisk.model.ascertainment import GivenEvidence
from famrisk.model.distributions import DISTRIBUTIONS
from famrisk.model.families import Families, Pedigrees
from famrisk.model.family_model import FamilyModel, Outside
from famrisk.model.forms import Banded
from famrisk.model.inheritance import Mendelian
from famrisk.model.penetrance import Scaling
from famrisk.numerics.arrays import Bools
from famrisk.results.ages import checked_ages
from famrisk.results.profiles import sex_row
from famrisk.results.results import Results
from famrisk.study.criteria import Criteria, check_met
from famrisk.study.dataset import check_study
from famrisk.study.genotype_probs import genotype_of_copies, with_inferred_genotypes
from famrisk.study.histories import ONSET
from famrisk.study.levels import levels_of, matching
from famrisk.study.mendelian import is_tested, probands_of, tests_of, text_of
from famrisk.study.recording import with_rounding_undone
from famrisk.study.rules import RULES
from famrisk.study.selection import Inclusion

_GIVE_INCIDENCE = Message(" Give its table with ", Remedy(incidence="FILE"), ".")
_MOST_BANDS = 30


def _checked_dist(dist: str | None, has_incidence: bool, has_bands: bool) -> str:
    dist = dist or ("hazard-ratio" if has_incidence else "piecewise" if has_bands else "weibull")
    check_choice("dist", dist, [*DISTRIBUTIONS, *BANDED])
    if dist == "hazard-ratio" and not has_incidence:
        raise DataError.saying("Hazard ratios are over a population's incidence.", _GIVE_INCIDENCE)
    if has_bands and dist not in BANDED:
        raise DataError(f"bands is for dist='piecewise' or 'hazard-ratio', not {dist!r}. Leave one of them out.")
    return dist


def _checked_bands(study: xr.Dataset, bands: Iterable[float] | None, dist: str, min_age: float) -> list[float]:
    ages = study["age"].values
    if bands is None:
        onsets = ages[(study["affected"].values == 1) & (ages > min_age)]
        edges = np.quantile(onsets, [0.25, 0.5, 0.75]) if dist in BANDED and len(onsets) else np.empty(0)
        rounded = np.unique([float(f"{edge:.2g}") for edge in edges])
        return rounded[(rounded > min_age) & (rounded < onsets.max(initial=0))].tolist()
    given = list(bands) if np.iterable(bands) and not isinstance(bands, str) else [bands]
    edges = np.unique(checked_ages(given)) if given else np.empty(0)
    edges = edges[edges != min_age]
    if len(edges) > _MOST_BANDS or (edges < min_age).any() or (edges >= np.nanmax(ages, initial=0)).any():
        raise DataError(
            f"bands must be up to {_MOST_BANDS} ages at which the hazard changes, between min_age and the oldest age, "
            f"not {listing(edges.tolist())}."
        )
    return edges.tolist()


def _criteria_for(study: xr.Dataset, has_incidence: bool) -> Criteria:
    rule, needed, before = Criteria.of(study)
    if "ascertainment" not in study and probands_of(study).any():
        rule[:] = "proband"
    # Conditioning on everyone's disease is right under any rule about it, and needs no sum over outcomes.
    by_count = Criteria(rule, needed, before).where(lambda rule: rule.takes_min_affected)
    criteria = Criteria(
        np.where(by_count, "retrospective", rule), np.where(by_count, 0, needed), np.where(by_count, np.inf, before)
    )
    if criteria.where(lambda rule: rule.is_retrospective).any() and not has_incidence:
        raise DataError.saying(
            "Families chosen for their cases need the retrospective likelihood. It learns only hazard ratios, so "
            "it needs the non-carriers' incidence from outside.",
            _GIVE_INCIDENCE,
        )
    return criteria


@dataclass(frozen=True, kw_only=True)
class PedigreeSettings(LikelihoodSettings):
    allele_freq: float
    inheritance: str
    bands: list[float]
    incidence: bool
    incidence_by_sex: bool
    proportional: bool

    genetic_assumption = (
        "There is one autosomal locus in Hardy-Weinberg equilibrium, with no error in tests or parentage."
    )

    def _assembled(self, families: Families, labels: Sequence[str], scaling: Scaling, outside: Outside) -> Likelihood:
        first, unit, known = np.array([self.min_age]), scaling.unit, None
        bands = np.append(first, self.bands)
        if outside.incidence_edges is not None and outside.incidence_rates is not None:
            known = Banded(bands, outside.incidence_edges, outside.incidence_rates, unit, is_ratio=True)
        banded = {
            "piecewise": Banded(bands, first, np.array([[1 / unit]]), unit, is_ratio=False),
            "hazard-ratio": known,
        }
        penetrance = self._penetrance(
            families, labels, scaling, banded.get(self.dist), proportional=self.proportional, known_last=known
        )
        inheritance = Mendelian(autosomal(self.allele_freq), genotype_of_copies(self.inheritance))
        return Likelihood(FamilyModel(inheritance, penetrance, GivenEvidence(), outside=outside), families)

    def how_estimated(self, is_posterior: bool) -> str:
        return (
            f"{self._by_likelihood(is_posterior)} of whole pedigrees, summed over all members' genotypes, for a "
            f"{self.inheritance} variant of frequency {self.allele_freq:g}"
        )


class PedigreeLikelihood(Model):
    """Genotype-specific risk from the joint likelihood of each family's tests and onsets.

    It sums over everyone's genotypes, so it also learns from who fell ill together, and relatives may have been
    tested because they were ill. People of unknown age or status stay in as links. It assumes one autosomal locus
    in Hardy-Weinberg equilibrium, and curves of the form chosen; and that relatives are alike only through that
    locus and any background, though its standard errors allow for more. It conditions on what the rule from
    `with_ascertainment` says; by default on each proband's genotype and disease.

    Parameters
    ----------
    study
        With parent links and test results. Any genotype probabilities in it are not used.
    allele_freq, inheritance, skip_inconsistent
        As for `with_genotype_probs`.
    by, where
        As for `WLS`. All strata are fitted together, since a family spans them; those left out stay in as links.
    dist
        ``"weibull"`` (the default), ``"gamma"``, ``"piecewise"`` for a constant hazard in each band of ages, or
        ``"hazard-ratio"`` (the default with ``incidence``) for a constant ratio to it in each band.
    bands
        The ages at which a piecewise hazard or a hazard ratio changes. By default the quartiles of the ages at
        onset. An empty list makes it constant.
    incidence
        The non-carriers' incidence, as a file or a data frame with ``age_from``, ``age_to``, either ``rate`` (per
        person-year) or ``rate_per_100000``, and optionally ``sex``. Their curve is then known, and covariates act on
        the other genotypes alone.
    formula, at, proportional, min_age
        As for `Parametric`. With an incidence table by sex, ``at`` also takes ``sex``.
    polygenic
        Add an inherited normal term to each person's log hazard, of which siblings share half. ``True`` estimates its
        SD, as ``polygenic_sd``, and a number up to 3 gives it. The curves, and any incidence, are averages over it.
    frailty
        The same for a term that all of a family's members share, with the SD ``frailty_sd``.
    competing, missing_ages, sampling_weight, ages_rounded
        As for `Parametric`. All of a family's members must have the same weight.

    Examples
    --------
    >>> import famrisk as fr
    >>> model = fr.PedigreeLikelihood(fr.read("examples/simulated_pedigrees.csv"), allele_freq=0.01)
    >>> list(model.carrier_probs(model.fit()).columns)
    ['family', 'id', 'test_result', 'carrier', 'noncarrier']
    """

    _method, _settings_class = "pedigree", PedigreeSettings
    _corrects_for_cases = _infers_genotypes = True
    _settings: PedigreeSettings
    _fitter: LikelihoodFitter

    def __init__(
        self,
        study: xr.Dataset,
        *,
        allele_freq: float,
        inheritance: str = "dominant",
        skip_inconsistent: bool = False,
        by: str | None = None,
        where: Mapping[str, Any] | None = None,
        dist: str | None = None,
        bands: Iterable[float] | None = None,
        incidence: IncidenceTable | None = None,
        formula: str | None = None,
        at: Mapping[str, Any] | None = None,
        proportional: bool = False,
        min_age: float = 0.0,
        polygenic: bool | float = False,
        frailty: bool | float = False,
        competing: str | None = None,
        missing_ages: str | None = None,
        sampling_weight: str | None = None,
        ages_rounded: str | None = None,
    ) -> None:
        check_flag("proportional", proportional)
        dist, min_age = _checked_dist(dist, incidence is not None, bands is not None), check_number("min_age", min_age)
        if "father" not in check_study(study):
            raise DataError.saying(
                "The pedigree likelihood needs parent links ('id', 'father', 'mother'). Name their headings with ",
                Remedy(columns={"father": "HEADING", "mother": "HEADING"}),
                ".",
            )
        study = with_rounding_undone(study, ages_rounded)
        criteria = _criteria_for(study, incidence is not None)
        study = with_inferred_genotypes(
            study, allele_freq, inheritance, "tests", skip_inconsistent, warn_of_testing=False
        )
        pedigrees = Pedigrees.of(study, criteria)
        if pedigrees.allowed.all():
            raise DataError.saying(
                "Nobody has a test result, so nothing ties the disease to a variant. Add a column 'genotype', or "
                "name its heading with ",
                Remedy(columns={"genotype": "HEADING"}),
                ".",
                " To fit the background alone, write noncarrier in it for everyone." if polygenic or frailty else "",
            )
        table = None if incidence is None else read_incidence(incidence)
        by_sex = table is not None and len(table.rates) > 1
        if by_sex and "sex" not in study:
            raise DataError("The incidence table is by sex, and the study has no 'sex'. Add it, or merge the table's.")
        sex = pd.Index(SEXES).get_indexer(study["sex"].values) if by_sex else None
        settings = PedigreeSettings(
            allele_freq=float(allele_freq),
            inheritance=inheritance,
            dist=dist,
            bands=_checked_bands(study, bands, dist, min_age),
            incidence=table is not None,
            incidence_by_sex=by_sex,
            formula=formula,
            proportional=bool(proportional),
            min_age=min_age,
            bootstrap="family",
            polygenic=checked_sd("polygenic", polygenic),
            frailty=checked_sd("frailty", frailty),
            competing=competing,
            missing_ages=missing_ages,
            sampling_weight=sampling_weight,
            ages_rounded=ages_rounded,
        )
        check_met(study, criteria)
        nobody, unusable = np.zeros(study.sizes["person"], dtype=bool), {} if sex is None else {"sex unknown": sex < 0}
        inclusion = Inclusion(nobody, unusable, every_genotype=True, own_values=("sex",) * by_sex)
        title = f"Whole-pedigree likelihood, with {BANDED.get(dist) or DISTRIBUTIONS[dist].title + ' onset'}"
        choice: dict[str, Any] = {"by": by, "where": where, "include_probands": False, "at": at}
        super().__init__(study, title, settings, inclusion=inclusion, takes_intervals=True, **choice)
        outside = Outside() if table is None else Outside(None, table.edges, np.nan_to_num(table.rates))
        self._fitter = fitter = LikelihoodFitter(
            study, self._selection, self._design, settings, criteria, outside, sex, pedigrees
        )
        rule = pd.Index(RULES).get_indexer(criteria.rule)[pedigrees.family]
        links = pedigrees.father, pedigrees.mother, pedigrees.family, pedigrees.same_as, pedigrees.allowed
        fitter.further_data = [*links, probands_of(study).copy(), rule, genotype_of_copies(inheritance)]
        fitter.check_proportional(proportional)
        fitter.check_background(study)
        if settings.bands:
            fitter.remedy_for_few_onsets = "Use wider bands."
        self._notes += fitter.notes
        self._people = {"family": study["family"].values[pedigrees.family]}
        self._people |= {name: text_of(study, name).copy() for name in ("id", "test_result")}
        self._check_probands()
        if table is not None:
            self._use_incidence(table, at or {})
        self._selection.warnings += self._data_warnings(study, criteria)
        if self._selection.left_out:
            self._notes.append("Those left out still link their relatives, and their tests count.")

    def _check_probands(self) -> None:
        families = self._fitter.families
        self._fitter.refuse(
            (families.counts_until > 0) & np.isnan(families.last_age),
            "The rule 'affected-proband' needs the age that each proband had reached, and 'last_age' is missing",
            Message("Add it, or in place of that rule use ", Remedy("with_ascertainment", rule="proband"), "."),
        )

    def _use_incidence(self, table: Incidence, at: Mapping[str, Any]) -> None:
        families, penetrance, min_age = (
            self._fitter.families,
            self._fitter.likelihood.penetrance,
            self._settings.min_age,
        )
        if len(lacking := np.intersect1d(families.sex, np.flatnonzero(np.isnan(table.rates[:, 0])))):
            other = Message(", or analyse the other with ", Remedy(where={"sex": SEXES[1 - lacking[0]]}))
            raise DataError.saying(
                f"The incidence table has no rows for sex {SEXES[lacking[0]]}. Add them",
                other if len(set(families.sex)) > 1 else "",
                ".",
            )
        if table.edges[0] > min_age or table.end < families.age.max():
            raise DataError(
                f"The incidence table has a gap: it covers ages {table.edges[0]:g} to {table.end:g}, and the study "
                f"{min_age:g} to {families.age.max():g}. Add bands, leave the last 'age_to' empty, or raise min_age."
            )
        rate = table.rates[families.sex, np.searchsorted(table.edges, families.age, side="right") - 1]
        may_be_carrier = (families.prob[:, -1] < 1) & (self._settings.dist != "hazard-ratio")
        self._fitter.refuse(
            (families.histories.status == ONSET) & (rate == 0) & ~may_be_carrier,
            "Onsets come at an age where the incidence table's rate is 0",
            "Give that band a small rate, or correct the ages.",
        )
        expected = penetrance.risks(families.points, np.zeros(penetrance.size))[:, -1].sum()
        if not families.histories.entry.any() and expected > 3 * families.affected.sum() + 10:
            raise DataError(
                f"The incidence table's units are in doubt: it predicts {expected:,.0f} cases among these people even "
                f"without the variant, and they have {families.affected.sum():,}. Check its units, and its disease."
            )
        is_one_ratio = self._settings.dist == "hazard-ratio" and not self._settings.bands
        if self._settings.proportional and len(penetrance.curves) == 2 and not is_one_ratio:
            raise DataError.saying(
                "proportional cannot tie a curve to the incidence table's. For one hazard ratio at all ages, use ",
                Remedy(dist="hazard-ratio", bands=[]),
                " in its place.",
            )
        self._notes.append("The last curve is the incidence table's, and is taken as known.")
        if any(len(set(families.sex[families.stratum == index])) > 1 for index in range(penetrance.n_strata)):
            row = sex_row(at.get("sex", self._at.get("sex", SEXES[0])))
            self._fitter.profile = replace(self._fitter.profile, sex=row)
            self._at = self._at | {"sex": SEXES[row]}
        elif self._settings.incidence_by_sex and "sex" in at and (families.sex != sex_row(at["sex"])).any():
            asked = SEXES[sex_row(at["sex"])]
            cause = (
                "each stratum is of one sex, and has that sex's curves"
                if len(set(families.sex)) > 1
                else "nobody analysed is of that sex"
            )
            raise DataError(f"at asks for sex {asked}, but {cause}. Leave sex out of at.")

    def _data_warnings(self, study: xr.Dataset, criteria: Criteria) -> list[Text]:
        found: list[Text] = []
        if "ascertainment" not in study and not probands_of(study).any():
            found.append(
                "Nobody is a proband, so the families count as a random sample of the population. If they were found "
                "through a carrier or a case, the risks are biased: mark that person in a column 'proband'."
            )
        settings, ignores_sex = self._settings, "sex" in self._at and "sex" not in self._fitter.profile.columns
        if settings.incidence_by_sex and settings.dist != "hazard-ratio" and ignores_sex:
            remedy = Remedy(formula=f"{settings.formula} + sex" if settings.formula else "~ sex")
            found.append(
                Message("The incidence differs by sex, but the carriers' curve is one for both. Use ", remedy, ".")
            )
        untested = criteria.tests_given(study) & ~is_tested(tests_of(study))
        if untested.any():
            found.append(
                f"Probands have no test result ({int(untested.sum()):,}). If their families were studied because "
                "someone is a carrier, make that person the proband."
            )
        retrospective = criteria.where(lambda rule: rule.is_retrospective)[study["family_index"].values]
        unused = (study["affected"].values == 1) & ~self._selection.chosen & retrospective
        if unused.any():
            found.append(
                Message(
                    f"Cases were left out ({int(unused.sum()):,}). If they helped to select their families, the "
                    "retrospective likelihood is biased.",
                    self._how_to_keep(study, unused),
                )
            )
        return found

    def _how_to_keep(self, study: xr.Dataset, cases: Bools) -> Message:
        """A sentence for each reason why these were left out."""
        unwanted = {name: cases & ~matching(study, name, wanted) for name, wanted in self._where.items()}
        excluding = [name for name, people in unwanted.items() if people.any()]
        advice: list[Text] = []
        if len(excluding) == 1 and self._selection.by is None:
            advice.append(Message(f" Do not restrict {excluding[0]}, but use ", Remedy(by=excluding[0]), "."))
        elif excluding:
            advice.append(f" Do not restrict {listing(excluding)}.")
        ages = np.fmax(study["age"].values, study["last_age"].values) if "last_age" in study else study["age"].values
        unknown = {"last_age": np.isnan(ages) & (self._settings.missing_ages is None)}
        by_sex = "sex" if self._settings.incidence_by_sex else None
        for name in filter(None, [self._selection.by, *self._fitter.profile.columns, by_sex]):
            unknown[str(name)] = levels_of(study, str(name), "by")[0] < 0
        if lacking := [repr(name) for name, people in unknown.items() if (people & cases).any()]:
            advice.append(f" Give their {listing(lacking)}.")
        return Message(*advice)

    def carrier_probs(self, results: Results) -> pd.DataFrame:
        """Everyone's genotype probabilities, given all of the family's tests and disease, under this model's fit.

        The rows are the study's people in order, added parents last. Since the probabilities use each person's own
        disease, never feed them to another estimator as ``carrier_prob``.
        """
        fitted, own = getattr(results, "_estimates", None), self._fitter.likelihood
        if (
            not isinstance(fitted, ParametricEstimates)
            or fitted.signature() != own.signature()
            or not np.array_equal(fitted.likelihood.families.position, own.families.position)
        ):
            raise DataError("carrier_probs needs this model's own results, as in model.carrier_probs(model.fit()).")
        prob = fitted.likelihood.model.genotype_probs(fitted.likelihood.families, fitted.solution.parameters)
        return pd.DataFrame(self._people | dict(zip(self._fitter.labels, prob.T, strict=True)))
