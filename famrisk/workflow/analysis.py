"""A whole analysis as plain settings, from flags, from a TOML file, or from both. Settings are data, never code."""

import tomllib
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from famrisk._errors import DataError, check_choice
from famrisk.estimators.registry import MODELS

_NUMBER = (int, float)
_PER_FAMILY = (int, float, str, dict)
# What each table of a file may hold. The model's keys depend on the method, and are checked against it.
_KEYS: dict[str, dict[str, Any]] = {
    "reading": {
        **dict.fromkeys(("columns", "codes"), dict),
        **dict.fromkeys(("preset", "age_table", "disease", "gene", "variant_allele", "sheet", "encoding"), str),
        **{"marker": (int, str), "decimal": str, "max_age": _NUMBER, "per_family": list},
    },
    "genetics": {"allele_freq": _NUMBER, "inheritance": str, "given": str, "skip_inconsistent": bool},
    "ascertainment": {"rule": (str, dict), "min_affected": _PER_FAMILY, "onset_before": _PER_FAMILY},
    "fit": {"ages": list, "cov_type": str, "n_boot": int, "seed": int, "n_jobs": int, "checkpoint": str},
    "bayes": {"draws": int, "tune": int, "chains": int, "target_accept": _NUMBER},
    "limits": {"alpha": _NUMBER, "extrapolate": bool, "simultaneous": bool},
}
_KINDS = {dict: "a table", list: "a list", str: "text in quotes", bool: "true or false", int: "a whole number"}
_PATHS = (("reading", "age_table"), ("model", "incidence"), ("fit", "checkpoint"))
# Flags add to these settings, down to this depth, and replace any other.
_DEPTHS = {"columns": 1, "codes": 2, "per_family": 1, "where": 1, "at": 1}
_NOT_TABLES = ("method", "with_posterior", "file")
NOT_FOR_COMPARE = ("cov_type", "checkpoint", "extrapolate", "simultaneous")
_LARGEST_FILE = 1 << 20


@dataclass(frozen=True)
class Analysis:
    """Each table holds the keyword arguments of one step."""

    method: str | None = None
    reading: dict[str, Any] = field(default_factory=dict)  # of read
    genetics: dict[str, Any] = field(default_factory=dict)  # of with_genotype_probs
    ascertainment: dict[str, Any] = field(default_factory=dict)  # of with_ascertainment
    model: dict[str, Any] = field(default_factory=dict)  # of the method's class
    fit: dict[str, Any] = field(default_factory=dict)
    limits: dict[str, Any] = field(default_factory=dict)  # of Results.risk
    bayes: dict[str, Any] = field(default_factory=dict)  # of bayes.sample
    priors: dict[str, Any] = field(default_factory=dict)
    with_posterior: bool | None = None
    file: Path | None = None  # the model file

    def overridden_by(self, other: "Analysis") -> "Analysis":
        """A value of None in ``other`` means that it was not given; but in its model, that it has its default."""
        tables: dict[str, Any] = {name: _overridden(getattr(self, name), getattr(other, name)) for name in _tables()}
        for name in [name for name, value in other.model.items() if value in (None, {})]:
            tables["model"].pop(name, None)
        # The pedigree likelihood takes these from either table.
        for name in other.model.keys() & tables["genetics"].keys():
            if other.genetics.get(name) not in (None, other.model[name]):
                raise DataError(f"{name} is given as {other.genetics[name]!r} and {other.model[name]!r}. Keep one.")
            tables["genetics"][name] = other.model[name]
        if (rule := other.ascertainment.get("rule")) and rule != self.ascertainment.get("rule", "affected"):
            tables["ascertainment"] = _overridden({}, other.ascertainment)
        return replace(self, **tables, **_overridden({}, {name: getattr(other, name) for name in _NOT_TABLES}))

    def inputs(self, data: Path) -> list[Path]:
        """Every file that it may read."""
        markers = data.with_name(data.name.removesuffix(".gz")).with_suffix(".map") if data.stem else None
        named = [data, markers, self.file, self.reading.get("age_table"), self.model.get("incidence")]
        return [Path(path).expanduser() for path in named if isinstance(path, str | Path)]


def _tables() -> list[str]:
    return [each.name for each in fields(Analysis) if each.name not in _NOT_TABLES]


def _overridden(base: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for name, value in given.items():
        if value is not None and value != {}:
            merged[name] = _added(base.get(name), value, _DEPTHS.get(name, 0))
    return merged


def _added(base: Any, given: Any, depth: int) -> Any:
    if depth and isinstance(base, dict) and isinstance(given, dict):
        return base | {key: _added(base.get(key), value, depth - 1) for key, value in given.items()}
    if depth and isinstance(base, list) and isinstance(given, list):
        return base + [each for each in given if each not in base]
    return given


def read_analysis(path: Path) -> Analysis:
    try:
        with path.open("rb") as stream:
            content = stream.read(_LARGEST_FILE + 1)
        if len(content) > _LARGEST_FILE:
            raise DataError(f"{path.name} is too large to be a model file. Give a TOML file like those in models/.")
        settings = tomllib.loads(content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"))
    except OSError as error:
        raise DataError(f"Cannot read the model {path}: {error.strerror}. Check the name and the folder.") from None
    except (UnicodeError, tomllib.TOMLDecodeError, RecursionError) as error:
        raise DataError(f"{path.name} is not TOML in UTF-8: {error}. Compare it with those in models/.") from None

    settings.pop("description", None)
    if isinstance(reading := settings.get("reading"), dict) and isinstance(reading.get("per_family"), str):
        reading["per_family"] = [reading["per_family"]]
    for name, table in settings.items():
        if home := [known for known, keys in _KEYS.items() if name in keys]:
            raise DataError(f"In {path.name}, {name} belongs under [{home[0]}]. Move it there.")
        check_choice(f"A key of {path.name}", name, ["description", "method", *_tables()])
        if name == "method":
            check_choice(f"The method in {path.name}", table, MODELS)
        elif not isinstance(table, dict):
            raise DataError(f"In {path.name}, {name} must be a table. Write [{name}] on a line, with its keys below.")
        elif name in _KEYS:
            _check_table(f"[{name}] in {path.name}", table, _KEYS[name])
    for name, key in _PATHS:
        if isinstance(value := settings.get(name, {}).get(key), str):
            settings[name][key] = path.parent / value
    return Analysis(**settings, with_posterior="bayes" in settings or "priors" in settings, file=path)


def _check_table(place: str, table: dict[str, Any], kinds: dict[str, Any]) -> None:
    for key, value in table.items():
        check_choice(f"A key of {place}", key, kinds)
        if not isinstance(value, kinds[key]):
            raise DataError(f"{key} under {place} must be {_KINDS.get(kinds[key], 'a number')}, not {value!r}.")
