"""What a fit remembers besides its numbers."""

from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from platform import python_version
from typing import Any, NamedTuple

import numpy as np

from famrisk._messages import DataError, Language, Message, Remedy, counted, listing, suggestion
from famrisk._version import __version__
from famrisk.results.settings import Settings
from famrisk.study.levels import Label
from famrisk.study.spelling import as_text, meaning_of
from famrisk.study.variables import STUDY

NET_RISK = "These are net risks: death from other causes counts as censoring."
NET_OF_DEATHS = "These are net risks: what the risks would be if nobody died of anything else first."
CRUDE_RISK = "These are crude risks: the chance of falling ill before dying of something else, with {}."
HISTORIES = "Histories:"  # opens a note that the methods paragraph repeats
_RELATED = (
    "a carrier's risk here is that of carriers related to a case. Where relatives share more than the variant, that "
    "is higher than the risk of carriers in general."
)
RELATED_TO_CASES = Message(f"The families were found through cases, so {_RELATED}")
MAYBE_RELATED_TO_CASES = Message(f"If the probands were cases, {_RELATED}")
FIT_STRATA = Message(" To fit and compare strata, give the model ", Remedy(by=...), ".")


class Sampling(NamedTuple):
    """How a posterior was drawn."""

    priors: dict[str, list[float]]  # 95% ranges
    draws: int
    tune: int
    chains: int


@dataclass(frozen=True)
class Record:
    method: str  # the registry's name
    title: str
    settings: Settings
    at: dict[str, Any]  # the covariates' values that the curves are for
    by: str | None
    where: dict[str, list[str]]
    include_probands: bool
    cov_type: str
    n_boot: int
    seed: int
    ages: list[float]  # those of the summary and the parameters
    curves: list[str]
    groups: list[Label]
    covariates: list[str]
    nobs: int
    n_onsets: int
    n_families: int
    left_out: dict[str, int]
    notes: list[Message]
    warnings: list[Message]
    versions: dict[str, str]
    source: str = ""  # of the limits, as in Estimates; empty in the earliest saved fits
    sampling: Sampling | None = None
    crude_from: str = ""  # where the death rates come from, in a view of the fit that gives crude risks

    @property
    def kind(self) -> str:
        return "crude" if self.crude_from else "net"

    @property
    def kind_of_risk(self) -> str:
        if self.crude_from:
            return CRUDE_RISK.format(self.crude_from)
        return NET_RISK if self.settings.competing is None else NET_OF_DEATHS

    @property
    def options(self) -> dict[str, Any]:
        """All that was asked for, as users see it."""
        profile = {"at": self.at} if self.at else {}
        return self.settings.as_options() | profile | (self.sampling._asdict() if self.sampling else {})

    def fields(self) -> dict[str, Any]:
        """Under the names that users and saved files know."""
        own = {
            name: value
            for name, value in vars(self).items()
            if name not in ("settings", "at", "sampling", "crude_from")
        }
        return {"method": self.method, "title": self.title, "options": self.options} | own

    def as_document(self, language: Language = "Python") -> dict[str, Any]:
        """For users' programs to read: its messages are text."""
        said = {"notes": self.notes, "warnings": self.warnings}
        return (
            self.fields()
            | {"kind": self.kind}
            | {name: [message.shown(language) for message in own] for name, own in said.items()}
        )

    @property
    def limits_name(self) -> str:
        return "credible interval" if self.source == "posterior" else "limits"

    @property
    def series_names(self) -> list[str]:
        return name_series(self.curves, self.by, self.groups)

    def curve_indices(self, curves: object) -> list[int]:
        """The positions of one curve, of several, or with None of all."""
        return _find("curve", curves, self.curves)

    def group_indices(self, groups: object) -> list[int]:
        if self.by is None and groups is not None:
            raise DataError.saying("This fit has no groups.", FIT_STRATA)
        return _find(f"{self.by} group", groups, self.groups or [""], self.by or "")

    def series(self, groups: list[int], curves: list[int]) -> Any:
        """The series of those strata and curves, as (group, curve)."""
        return np.add.outer(np.array(groups) * len(self.curves), curves)

    def describe_people(self) -> str:
        return (
            f"{counted(self.nobs, 'person', 'people')} with {counted(self.n_onsets, 'onset')}, in "
            f"{counted(self.n_families, 'family', 'families')}"
        )

    def describe_left_out(self) -> str:
        return "; ".join(f"{reason} ({count:,})" for reason, count in self.left_out.items()) or "nobody"

    def describe_errors(self, available: bool) -> str:
        unit = "people" if self.cov_type == "independent" else "families"
        if self.source == "posterior":
            return "posterior standard deviations, with medians and equal-tailed credible intervals"
        if self.source == "parametric":
            return f"parametric bootstrap, {self.n_boot:,} resamples"
        if self.n_boot:
            return f"bootstrap of {unit}, {self.n_boot:,} resamples"
        if not available:
            return "none"
        return "people independent" if self.cov_type == "independent" else "clustered by family"


def name_series(curves: list[str], by: str | None, groups: list[Label]) -> list[str]:
    return list(curves) if by is None else [f"{curve} ({by} {group})" for group in groups for curve in curves]


def _find(what: str, wanted: object, labels: list[Any], column: str = "") -> list[int]:
    """A standard ``column``'s values may be spelled as in a table."""
    if wanted is None:
        return list(range(len(labels)))
    texts = [as_text(label) for label in labels]
    asked = [as_text(label) for label in (wanted if np.iterable(wanted) and not isinstance(wanted, str) else [wanted])]
    for variable in STUDY.values():
        if column.casefold() in (variable.name, variable.variable):
            asked = [
                meant if text not in texts and (meant := meaning_of(variable, text)) in texts else text
                for text in asked
            ]
    for text in asked or [""]:
        if text not in texts:
            raise DataError(f"There is no {what} {text!r}.{suggestion(text, texts)} The fit has: {listing(texts, 50)}.")
    return [texts.index(text) for text in asked]


@cache
def _versions() -> tuple[tuple[str, str], ...]:
    libraries = ((name, version(name)) for name in ("numpy", "scipy", "pandas", "xarray", "numba", "statsmodels"))
    return (("famrisk", __version__), ("python", python_version()), *libraries)


def current_versions() -> dict[str, str]:
    return dict(_versions())
