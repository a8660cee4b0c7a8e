"""The headings and codes of the R packages' tables, which conflict with each other."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace

from famrisk._messages import Message, Remedy, check_choice
from famrisk.io.declarations import Declarations
from famrisk.io.table import Cells, Table, normal
from famrisk.io.values import ColumnReader
from famrisk.study.findings import Findings
from famrisk.study.spelling import key

Meanings = Mapping[str, str]
# Some packages' codes depend on the column's heading, or on which values occur.
Coding = Meanings | Callable[[str, set[str]], Meanings]


@dataclass(frozen=True)
class Preset:
    headings: Mapping[str, tuple[str, ...]]  # for each of our columns; the first that is present counts
    codes: Mapping[str, Coding] = field(default_factory=dict)
    weights: str = ""  # a column of sampling weights
    ages_optional: bool = False
    loose_last_age: bool = False


_KIN_RELATIONS = {"0": "self", "1": "parent", "2": "sibling", "3": "child"}
_CARRIER_OR_NOT = {"0": "noncarrier", "1": "carrier"}


def _kin_cohort_relation(heading: str, values: set[str]) -> Meanings:
    """The package's example pools children with parents, and so has no code 3."""
    return _KIN_RELATIONS | ({"1": "parent or child"} if heading == "rel" and "3" not in values else {})


def _kin_cohort_genotype(heading: str, values: set[str]) -> Meanings:
    """Like kin.cohort, take a gene with two levels as carrier or not, whatever the second is called."""
    if heading == "carrier" or "0" in values:
        # With a 2 as well, 0 may be a number of copies or a missing test, so the user must declare the codes.
        return {} if "2" in values else _CARRIER_OR_NOT
    numbers = {"wt/wt": "1", "wt/mut": "2", "mut/mut": "3", "1": "1", "2": "2", "3": "3"}
    levels = {value: numbers[last] for value in values if (last := value.rpartition(" ")[2]) in numbers}
    meanings = {"1": "noncarrier", "2": "heterozygous" if "3" in levels.values() else "carrier", "3": "homozygous"}
    return {value: meanings[level] for value, level in levels.items()}


def _kinship2_sex(heading: str, values: set[str]) -> Meanings:
    meanings = ("M", "F", "", "")
    return {str(code): meaning for code, meaning in enumerate(meanings, 0 if "0" in values else 1)} | {"terminated": ""}


def _kinship2_affected(heading: str, values: set[str]) -> Meanings:
    return {"1": "0", "2": "1"} if "2" in values and "0" not in values else {}


_ZERO_IS_FEMALE = {"0": "F", "1": "M"}
_MAJORGENE = {"1": "homozygous", "2": "heterozygous", "3": "noncarrier"}
_FAMEVENT_RELATIONS = {
    "self": (1,),
    "sibling": (2,),
    "child": (3,),
    "parent": (4,),
    "niece or nephew": (5,),
    "unrelated": (6, 7, 14, 16),
    "grandparent": (8, 11),
    "aunt or uncle": (9, 12),
    "cousin": (10, 13),
    "grandchild": (15,),
}

PRESETS = {
    "kin.cohort": Preset(
        {
            "family": ("set", "family", "famid"),
            "age": ("t", "agecancer", "age"),
            "affected": ("delta", "cancer"),
            "relation": ("r", "rel"),
            "proband_genotype": ("genes", "gen1", "gen2", "carrier"),
        },
        {"relation": _kin_cohort_relation, "proband_genotype": _kin_cohort_genotype},
        weights="pw",
    ),
    "gsse": Preset({"family": ("FamID", "fam_ID"), "age": ("Y",), "affected": ("delta",), "carrier_prob": ("p0G",)}),
    "famevent": Preset(
        {
            "family": ("famID",),
            "id": ("indID",),
            "father": ("fatherID",),
            "mother": ("motherID",),
            "sex": ("gender",),
            "affected": ("status",),
            "age": ("time",),
            "last_age": ("currentage",),
            "genotype": ("mgene",),
            "relation": ("relation",),
        },
        {
            "sex": _ZERO_IS_FEMALE,
            "genotype": lambda heading, _: _MAJORGENE if heading == "majorgene" else _CARRIER_OR_NOT,
            "relation": {str(code): name for name, codes in _FAMEVENT_RELATIONS.items() for code in codes},
        },
        weights="weight",
        loose_last_age=True,
    ),
    "clipp": Preset(
        {"id": ("indiv",), "sex": ("sex",), "affected": ("aff",), "genotype": ("geno",)},
        {
            "sex": {"1": "M", "2": "F"},
            "genotype": {"1/1": "noncarrier", "1/2": "heterozygous", "2/1": "heterozygous", "2/2": "homozygous"},
        },
        ages_optional=True,
    ),
    "penetrance": Preset(
        {
            "family": ("PedigreeID",),
            "father": ("FatherID",),
            "mother": ("MotherID",),
            "sex": ("Sex",),
            "proband": ("isProband",),
            "affected": ("isAff",),
            "age": ("Age",),
            "last_age": ("CurAge",),
            "genotype": ("Geno",),
            "mz_twin": ("Twins",),
        },
        {"sex": _ZERO_IS_FEMALE, "genotype": _CARRIER_OR_NOT},
    ),
    "kinship2": Preset(
        {
            "family": ("famid", "ped"),
            "father": ("dadid", "fatherid", "father"),
            "mother": ("momid", "motherid", "mother"),
            "sex": ("sex",),
            "affected": ("affected", "cancer"),
            "age": ("age", "endage"),
        },
        {"sex": _kinship2_sex, "affected": _kinship2_affected},
        ages_optional=True,
    ),
}
# Headings that only that package's tables have together.
_TELLTALES = [
    ("kin.cohort", "cancer age rel gen1 family"),
    ("gsse", "Y delta p0G"),
    ("famevent", "famID indID gender status time mgene proband"),
    ("clipp", "indiv mother father sex aff"),
    ("penetrance", "PedigreeID isProband CurAge isAff"),
    ("kinship2", "famid fatherid motherid endage cancer"),
]
PEDIGREE_PRESETS = ("plink", "linkage")


def checked_preset(name: str | None) -> str | None:
    if name is None:
        return None
    known = {re.sub(r"\W|_", "", preset): preset for preset in (*PRESETS, *PEDIGREE_PRESETS)}
    preset = known.get(re.sub(r"\W|_", "", str(name).lower()), name)
    check_choice("The preset", preset, list(known.values()))
    return preset


def headings_of(preset: str | None, names: Collection[str] | None = None) -> list[str]:
    """The preset's headings: all of them, or those for some of our columns."""
    headings = PRESETS[preset].headings if preset in PRESETS else {}
    return [heading for name, options in headings.items() if names is None or name in names for heading in options]


def _matches(preset: Preset, table: Table) -> dict[str, Cells]:
    present = {normal(cells.heading): cells for cells in reversed(table.columns)}
    options = {
        name: [present[normal(h)] for h in headings if normal(h) in present]
        for name, headings in preset.headings.items()
    }
    return {name: found[0] for name, found in options.items() if found}


def likely_preset(table: Table) -> str | None:
    """The preset whose own headings the table has most of, to offer when reading fails."""

    def foreign(preset: str) -> int:
        return sum(normal(cells.heading) != name for name, cells in _matches(PRESETS[preset], table).items())

    best = max(PRESETS, key=foreign)
    return best if foreign(best) >= 2 else None


def sure_preset(table: Table, told: Declarations) -> str | None:
    """One whose telltale headings the table has, if it could not be read at all without being told more."""
    headings = table.by_heading
    if told.heading_of("affected") in headings or "affected" in told.columns or told.diseases.headings:
        return None
    if "cancer" in headings and "2" in map(
        key, headings["cancer"].distinct.texts
    ):  # 2 is a case to some, and none to others
        return None
    return next((name for name, own in _TELLTALES if set(map(normal, own.split())) <= headings.keys()), None)


def _with_mgene_codes(table: Table, told: Declarations) -> Declarations:
    """FamEvent's ``mgene`` is 1 for a genotype at risk. Simulated heterozygotes show which genotypes those are."""
    by_heading, of_heterozygotes = table.by_heading, set()
    if {"mgene", "majorgene"} <= by_heading.keys():
        pairs = set(zip(by_heading["majorgene"].texts(), by_heading["mgene"].texts(), strict=True))
        of_heterozygotes = {key(mgene) for major, mgene in pairs if key(major) == "2"} & {"0", "1"}
    if of_heterozygotes == {"0"}:
        table.notes.append("Heterozygotes in 'majorgene' have 'mgene' 0, so 'mgene' 1 is homozygous.")
        recessive = {**told.codes["genotype"], "0": "other", "1": "homozygous"}
        return replace(told, codes={**told.codes, "genotype": recessive})
    if not of_heterozygotes:
        table.notes.append("Under recessive inheritance, 'mgene' 1 is homozygous, and 0 has one copy or none.")
    return replace(told, tests_mark_risk=not of_heterozygotes)


def _without_ages_of_the_well(table: Table, by_heading: Mapping[str, Cells], told: Declarations) -> None:
    """penetrance's ``Age`` is the age at diagnosis. It follows the well to ``CurAge``, and writes 1 for no age."""
    status, onset, last = (by_heading.get(normal(told.columns.get(n) or n)) for n in ("affected", "age", "last_age"))
    if status is None or onset is None or last is None or told.columns.get("last_age", "") is None:
        return
    scratch = Findings(table.rows)  # whatever is wrong with these columns is reported when they are read
    affected = ColumnReader("affected", status, told.codes.get("affected", {}), scratch).coded().by_row()
    age, current = (
        ColumnReader(name, cells, told.codes.get(name, {}), scratch).numbers(told.decimal)
        for name, cells in (("age", onset), ("last_age", last))
    )
    if (unused := (affected == "0") & (age != current) & ((current >= 0) | (age == 1)) & ~onset.blank()).any():
        table.replace(onset, onset.emptied(unused))
        table.notes.append(f"The unaffected are followed to {last.heading!r}, whatever their {onset.heading!r}.")
    table.findings.warning(
        (affected == "1") & (age == 1),
        f"Someone affected has {onset.heading!r} 1, which penetrance also writes for an unknown age",
        Message("If it is unknown, use ", Remedy(codes={"age": {1: None}}), "."),
    )


def apply_preset(name: str, table: Table, told: Declarations) -> Declarations:
    """Add what the preset says to what the user said, which comes first."""
    preset = PRESETS[name]
    by_heading = table.by_heading
    if name == "kin.cohort" and "agecancer" in by_heading:
        # A table from kc.simul, where 'age' is the current age and children have a code of their own.
        headings, codings = {**preset.headings, "last_age": ("age",)}, {**preset.codes, "relation": _KIN_RELATIONS}
        preset = replace(preset, headings=headings, codes=codings)
    claimed, matches = told.claimed_headings, _matches(preset, table)
    free = {ours: cells.heading for ours, cells in matches.items() if normal(cells.heading) not in claimed}
    declared = told.with_default_columns(free)
    for ours, coding in preset.codes.items():
        if cells := by_heading.get(declared.heading_of(ours)):
            values = {key(text) for text in cells.distinct.texts}
            meanings = coding(normal(cells.heading), values) if callable(coding) else coding
            declared = declared.with_default_codes(ours, meanings)
    table.format += f", preset {name}"
    if preset.weights in by_heading and len(by_heading[preset.weights].distinct.texts) > 1:
        use = Remedy(sampling_weight=by_heading[preset.weights].heading)
        table.warnings.append(Message("The table has sampling weights, which count only in a fit with ", use, "."))
    if "proband_genotype" not in told.columns and {"gen1", "gen2"} <= by_heading.keys():
        other = Remedy(columns={"proband_genotype": by_heading["gen2"].heading})
        table.notes.append(Message("The table has two genes. For the other, use ", other, "."))
    declared = replace(declared, ages_optional=preset.ages_optional, loose_last_age=preset.loose_last_age)
    is_mgene = declared.heading_of("genotype") == "mgene" and "genotype" in declared.codes
    if name == "famevent" and is_mgene and not _CARRIER_OR_NOT.keys() & map(key, told.codes.get("genotype", {})):
        return _with_mgene_codes(table, declared)
    if name == "penetrance" and "age" not in told.columns:
        _without_ages_of_the_well(table, by_heading, declared)
    return declared
