"""`RiskModel`: all that counselling needs of a fit or of a published table, and nothing of any person."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from famrisk._messages import DataError, Message, Remedy, listing
from famrisk.counselling.curves import CurveSource
from famrisk.model.ascertainment import GivenEvidence
from famrisk.model.background import Background
from famrisk.model.family_model import FamilyModel
from famrisk.model.forms import Rates
from famrisk.model.inheritance import Mendelian
from famrisk.numerics.arrays import Floats
from famrisk.study.formulas.coding import Coding
from famrisk.study.genetics import Genetics, checked_frequency
from famrisk.study.spelling import as_text
from famrisk.study.strata import Strata


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class RiskModel:
    """A model to counsel from. It comes from `known_penetrance`, or from `load` of an exported model."""

    title: str
    curves: CurveSource
    genetics: dict[str, Any]  # the fields of `Genetics`; without the frequency, if the fit never had it
    strata: Strata
    ends: Floats  # (stratum, genotype): the last age that each curve holds for; minus infinity if there is no curve
    df: Floats  # each stratum's degrees of freedom
    background: Background = field(default_factory=Background)
    disease: str = ""  # its name, if there is one disease and it has one
    only_sex: str = ""
    where: dict[str, list[str]] = field(default_factory=dict)
    coding: Coding | None = None
    birth_column: str | None = None
    death_column: str | None = None  # where deaths without the disease were fitted
    is_posterior: bool = False
    caveats: list[str] = field(default_factory=list)  # sentences on what is assumed of the curves
    warnings: list[Message] = field(default_factory=list)  # the fit's

    def __repr__(self) -> str:
        return f"<RiskModel: {self.title}>"

    @property
    def diseases(self) -> list[str]:
        return list(self.strata.diseases) or [self.disease]

    @property
    def only_sexes(self) -> list[str]:
        """For each disease, the one sex that has curves; or nothing."""
        return [sex or self.only_sex for sex in self.strata.diseases.values()] or [self.only_sex]

    @property
    def rates_by_sex(self) -> Rates | None:
        """The known incidence, if each sex has its own."""
        rates = self.curves.outside.rates
        return rates if rates is not None and rates.differ_by_sex else None

    @property
    def tells_sexes_apart(self) -> bool:
        columns = [*self.strata.by, *self.where, *(self.coding.spans if self.coding else ())]
        return self.rates_by_sex is not None or "sex" in map(str.casefold, columns)

    def genetics_with(self, **changes: Any) -> Genetics:
        """A change of None is none."""
        options = self.genetics | {name: value for name, value in changes.items() if value is not None}
        if "allele_freq" not in options:
            raise DataError.saying(
                "The fit does not say how common the variant is, since its genotypes were given. Give the variant's "
                "frequency in the population with ",
                Remedy(allele_freq=...),
                ".",
            )
        options["allele_freq"] = self._checked_frequencies(options["allele_freq"])
        return Genetics(**options)

    def _checked_frequencies(self, given: Any) -> float | dict[str, float]:
        """The curves may depend on which variant a family has, so those stay the fit's, and in its order."""
        own = self.genetics.get("allele_freq", given)
        if not isinstance(own, Mapping):
            return checked_frequency(given)
        by_label = {as_text(label): freq for label, freq in given.items()} if isinstance(given, Mapping) else {}
        if set(by_label) != set(labels := list(map(as_text, own))) or not labels:
            each = Remedy(allele_freq=dict(own))
            raise DataError.saying(f"allele_freq needs one frequency for each of {listing(labels)}, as in ", each, ".")
        return {label: checked_frequency(by_label[label]) for label in labels}

    def at(self, genetics: Genetics, values: Floats) -> tuple[FamilyModel, Floats]:
        """The model of a family and its parameters, if ``values`` stood in place of the curves' estimate."""
        penetrance, parameters = self.curves.at(values)
        return FamilyModel(Mendelian(genetics), penetrance, GivenEvidence()).under(self.background), parameters
