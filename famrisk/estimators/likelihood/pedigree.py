"""Risk from the joint likelihood of whole pedigrees."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from famrisk._errors import DataError, check_choice, check_flag, check_number, listing
from famrisk._messages import Message, Text
from famrisk._remedies import Remedy
from famrisk.estimators.likelihood.fitter import LikelihoodModel
from famrisk.inference.fitted import Fitted
from famrisk.io.incidence import SEXES, Incidence, IncidenceTable, read_incidence
from famrisk.model.criteria import RULES, Rules
from famrisk.model.distributions import DISTRIBUTIONS
from famrisk.model.history_probability import ONSET
from famrisk.model.inheritance import Pedigrees, WholePedigrees
from famrisk.model.redrawing import risks_at
from famrisk.numerics.arrays import Bools
from famrisk.results.ages import checked_ages
from famrisk.results.profiles import sex_row
from famrisk.results.results import Results
from famrisk.study.dataset import check_study
from famrisk.study.genotype_probs import MODES, worked_out
from famrisk.study.levels import levels_of, matching
from famrisk.study.mendelian import first_twins, parents_of, probands_of, tests_of, text_of
from famrisk.study.selection import Modelled

_BANDED = {"piecewise": "piecewise-constant hazards", "hazard-ratio": "hazard ratios over the population's incidence"}
_GIVE_INCIDENCE = Message(" Give its table with ", Remedy(incidence="FILE"), ".")
_MOST_BANDS = 30


def _checked_dist(dist: str | None, has_incidence: bool, has_bands: bool) -> str:
    dist = dist or ("hazard-ratio" if has_incidence else "piecewise" if has_bands else "weibull")
    check_choice("dist", dist, [*DISTRIBUTIONS, *_BANDED])
    if dist == "hazard-ratio" and not has_incidence:
        raise DataError(Message("Hazard ratios are over a population's incidence.", _GIVE_INCIDENCE))
    if has_bands and dist not in _BANDED:
        raise DataError(f"bands is for dist='piecewise' or 'hazard-ratio', not {dist!r}. Leave one of them out.")
    return dist


def _checked_bands(study: xr.Dataset, bands: Iterable[float] | None, dist: str, min_age: float) -> list[float]:
    ages = study["age"].values
    if bands is None:
        onsets = ages[(study["affected"].values == 1) & (ages > min_age)]
        edges = np.quantile(onsets, [0.25, 0.5, 0.75]) if dist in _BANDED and len(onsets) else np.empty(0)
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


def _rules_for(study: xr.Dataset, has_incidence: bool) -> Rules:
    rules = Rules.of(study)
    rule = rules.rule.copy()
    if "ascertainment" not in study and probands_of(study).any():
        rule[:] = "proband"
    # Conditioning on everyone's disease is right under any rule about it, and needs no sum over outcomes.
    by_count = rule == "affected"
    rule[by_count] = "retrospective"
    if (rule == "retrospective").any() and not has_incidence:
        raise DataError(
            Message(
                "Families chosen for their cases need the retrospective likelihood. It learns only hazard ratios, so "
                "it needs the non-carriers' incidence from outside.",
                _GIVE_INCIDENCE,
            )
        )
    return Rules(rule, np.where(by_count, 0, rules.min_affected), np.where(by_count, np.inf, rules.onset_before))


class PedigreeLikelihood(LikelihoodModel):
    """Genotype-specific risk from the joint likelihood of each family's tests and onsets.

    It sums over everyone's genotypes, so it also learns from who fell ill together, and relatives may have been
    tested because they were ill. People of unknown age or status stay in as links. It assumes one autosomal locus
    in Hardy-Weinberg equilibrium, and curves of the form chosen; and that relatives are alike only through that
    locus, though its standard errors allow for more. It conditions on what the rule from `with_ascertainment`
    says; by default on each proband's genotype and disease.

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

    Examples
    --------
    >>> import famrisk as fr
    >>> model = fr.PedigreeLikelihood(fr.read("examples/simulated_pedigrees.csv"), allele_freq=0.01)
    >>> list(model.carrier_probs(model.fit()).columns)
    ['family', 'id', 'test_result', 'carrier', 'noncarrier']
    """

    _likelihood_class = WholePedigrees
    _likelihood: WholePedigrees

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
    ) -> None:
        check_flag("proportional", proportional)
        dist, min_age = _checked_dist(dist, incidence is not None, bands is not None), check_number("min_age", min_age)
        if "father" not in check_study(study):
            raise DataError(
                Message(
                    "The pedigree likelihood needs parent links ('id', 'father', 'mother'). Name their headings with ",
                    Remedy(columns={"father": "HEADING", "mother": "HEADING"}),
                    ".",
                )
            )
        rules = _rules_for(study, incidence is not None)
        study = worked_out(study, allele_freq, inheritance, "tests", skip_inconsistent, warn_of_testing=False)
        pedigrees = Pedigrees(
            *parents_of(study),
            study["family_index"].values.astype(np.int64),
            first_twins(study),
            tests_of(study),
            probands_of(study).copy(),
            pd.Index(RULES).get_indexer(rules.rule)[study["family_index"].values],
            np.argmax(MODES[inheritance][1], axis=0),
        )
        if pedigrees.allowed.all():
            raise DataError(
                Message(
                    "Nobody has a test result, so nothing ties the disease to a variant. Add a column 'genotype', or "
                    "name its heading with ",
                    Remedy(columns={"genotype": "HEADING"}),
                    ".",
                )
            )
        table = None if incidence is None else read_incidence(incidence)
        by_sex = table is not None and len(table.rates) > 1
        if by_sex and "sex" not in study:
            raise DataError("The incidence table is by sex, and the study has no 'sex'. Add it, or merge the table's.")
        sex = pd.Index(SEXES).get_indexer(study["sex"].values) if by_sex else None
        options = {
            "allele_freq": float(allele_freq),
            "inheritance": inheritance,
            "dist": dist,
            "bands": _checked_bands(study, bands, dist, min_age),
            "incidence": table is not None,
            "incidence_by_sex": by_sex,
            "formula": formula,
            "proportional": bool(proportional),
            "min_age": min_age,
            "bootstrap": "family",
        }
        extras = pedigrees._asdict()
        if table is not None:
            extras |= {"incidence_edges": table.edges, "incidence_rates": np.nan_to_num(table.rates)}
        unusable = {} if sex is None else {"sex unknown": sex < 0}
        self._prepare(
            study,
            f"Whole-pedigree likelihood, with {_BANDED.get(dist) or DISTRIBUTIONS[dist].title + ' onset'}",
            options,
            rules,
            Modelled(
                np.ones(study.sizes["person"], dtype=bool), unusable, every_genotype=True, own_values=("sex",) * by_sex
            ),
            sex=sex,
            extras=extras,
            by=by,
            where=where,
            include_probands=False,
            formula=formula,
            at=at,
        )
        self._people = {"family": study["family"].values[pedigrees.family]}
        self._people |= {name: text_of(study, name).copy() for name in ("id", "test_result")}
        self._check_probands()
        if table is not None:
            self._use_incidence(table, at or {})
        self._selection.warnings += self._data_warnings(study, rules)
        if self._selection.left_out:
            self._notes.append("Those left out still link their relatives, and their tests count.")

    def _check_probands(self) -> None:
        cohort = self._likelihood.cohort
        self._refuse(
            (cohort.counts_until > 0) & np.isnan(cohort.last_age),
            "The rule 'affected-proband' needs the age that each proband had reached, and 'last_age' is missing",
            Message("Add it, or in place of that rule use ", Remedy("with_ascertainment", rule="proband"), "."),
        )

    def _use_incidence(self, table: Incidence, at: Mapping[str, Any]) -> None:
        cohort, onset, min_age = self._likelihood.cohort, self._likelihood.onset, self._options["min_age"]
        if len(lacking := np.intersect1d(cohort.sex, np.flatnonzero(np.isnan(table.rates[:, 0])))):
            other = Message(", or analyse the other with ", Remedy(where={"sex": SEXES[1 - lacking[0]]}))
            raise DataError(
                Message(
                    f"The incidence table has no rows for sex {SEXES[lacking[0]]}. Add them",
                    other if len(set(cohort.sex)) > 1 else "",
                    ".",
                )
            )
        if table.edges[0] > min_age or table.end < cohort.age.max():
            raise DataError(
                f"The incidence table has a gap: it covers ages {table.edges[0]:g} to {table.end:g}, and the study "
                f"{min_age:g} to {cohort.age.max():g}. Add bands, leave the last 'age_to' empty, or raise min_age."
            )
        rate = table.rates[cohort.sex, np.searchsorted(table.edges, cohort.age, side="right") - 1]
        may_be_carrier = (cohort.prob[:, -1] < 1) & (self._options["dist"] != "hazard-ratio")
        self._refuse(
            (cohort.status == ONSET) & (rate == 0) & ~may_be_carrier,
            "Onsets come at an age where the incidence table's rate is 0",
            "Give that band a small rate, or correct the ages.",
        )
        expected = risks_at(cohort, onset, [len(onset.curves) - 1], np.zeros(onset.size), cohort.age).sum()
        if not cohort.entry.any() and expected > 3 * cohort.affected.sum() + 10:
            raise DataError(
                f"The incidence table's units are in doubt: it predicts {expected:,.0f} cases among these people even "
                f"without the variant, and they have {cohort.affected.sum():,}. Check its units, and its disease."
            )
        is_one_ratio = self._options["dist"] == "hazard-ratio" and not self._options["bands"]
        if self._options["proportional"] and len(onset.curves) == 2 and not is_one_ratio:
            raise DataError(
                Message(
                    "proportional cannot tie a curve to the incidence table's. For one hazard ratio at all ages, use ",
                    Remedy(dist="hazard-ratio", bands=[]),
                    " in its place.",
                )
            )
        self._notes.append("The last curve is the incidence table's, and is taken as known.")
        if any(len(set(cohort.sex[cohort.stratum == index])) > 1 for index in range(onset.n_strata)):
            row = sex_row(at.get("sex", self._options.get("at", {}).get("sex", SEXES[0])))
            self._profile = replace(self._profile, sex=row)
            self._options["at"] = self._options.get("at", {}) | {"sex": SEXES[row]}
        elif self._options["incidence_by_sex"] and "sex" in at and (cohort.sex != sex_row(at["sex"])).any():
            asked = SEXES[sex_row(at["sex"])]
            cause = (
                "each stratum is of one sex, and has that sex's curves"
                if len(set(cohort.sex)) > 1
                else "nobody analysed is of that sex"
            )
            raise DataError(f"at asks for sex {asked}, but {cause}. Leave sex out of at.")

    def _data_warnings(self, study: xr.Dataset, rules: Rules) -> list[Text]:
        found: list[Text] = []
        pedigrees = self._likelihood.pedigrees
        if "ascertainment" not in study and not pedigrees.proband.any():
            found.append(
                "Nobody is a proband, so the families count as a random sample of the population. If they were found "
                "through a carrier or a case, the risks are biased: mark that person in a column 'proband'."
            )
        if (
            self._options["incidence_by_sex"]
            and self._options["dist"] != "hazard-ratio"
            and "sex" in self._options.get("at", {})
            and "sex" not in self._profile.columns
        ):
            formula = f"{self._options['formula']} + sex" if self._options["formula"] else "~ sex"
            found.append(
                Message(
                    "The incidence differs by sex, but the carriers' curve is one for both. Use ",
                    Remedy(formula=formula),
                    ".",
                )
            )
        untested = pedigrees.proband & pedigrees.allowed.all(axis=1) & ~rules.of_people(study, "none")
        if untested.any():
            found.append(
                f"Probands have no test result ({int(untested.sum()):,}). If their families were studied because "
                "someone is a carrier, make that person the proband."
            )
        unused = (study["affected"].values == 1) & ~self._selection.chosen & rules.of_people(study, "retrospective")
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
        if len(excluding) == 1 and self._by is None:
            advice.append(Message(f" Do not restrict {excluding[0]}, but use ", Remedy(by=excluding[0]), "."))
        elif excluding:
            advice.append(f" Do not restrict {listing(excluding)}.")
        ages = np.fmax(study["age"].values, study["last_age"].values) if "last_age" in study else study["age"].values
        unknown = {"last_age": np.isnan(ages)}
        for name in [*filter(None, [self._by]), *self._profile.columns, *["sex"] * self._options["incidence_by_sex"]]:
            unknown[str(name)] = levels_of(study, str(name), "by")[0] < 0
        if lacking := [repr(name) for name, people in unknown.items() if (people & cases).any()]:
            advice.append(f" Give their {listing(lacking)}.")
        return Message(*advice)

    def carrier_probs(self, results: Results) -> pd.DataFrame:
        """Everyone's genotype probabilities, given all of the family's tests and disease, under this model's fit.

        The rows are the study's people in order, added parents last. Since the probabilities use each person's own
        disease, never feed them to another estimator as ``carrier_prob``.
        """
        fitted, own = getattr(results, "_estimates", None), self._likelihood
        other = fitted.likelihood if isinstance(fitted, Fitted) else None
        if (
            not (isinstance(fitted, Fitted) and isinstance(other, WholePedigrees))
            or other.signature() != own.signature()
            or not np.array_equal(other.cohort.position, own.cohort.position)
        ):
            raise DataError("carrier_probs needs this model's own results, as in model.carrier_probs(model.fit()).")
        prob = other.peeled(other.everything, fitted.solution.parameters)[1]
        return pd.DataFrame(self._people | dict(zip(self._labels, prob.T, strict=True)))
