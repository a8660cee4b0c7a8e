"""The command line's options, and how their text is parsed."""

import inspect
import json
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

from famrisk._errors import DataError
from famrisk.cli.console import reporting
from famrisk.estimators.registry import MODELS


def _option(flag: str, metavar: str, explanation: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=explanation)


File = Annotated[
    Path, typer.Argument(metavar="FILE", help="A table (CSV, TSV, xlsx) or a pedigree file.", show_default=False)
]
Column = Annotated[
    list[str] | None,
    _option("--column", "NAME=THEIRS", "Which heading holds one of our columns, as in age=AgeDx. Repeatable."),
]
Code = Annotated[
    list[str] | None,
    _option(
        "--code",
        "NAME:THEIRS=OURS",
        "What a code means, as in sex:1=M; age:999= marks it missing. Repeatable.",
    ),
]
Preset = Annotated[
    str | None,
    _option(
        "--preset",
        "NAME",
        "Another program's table: kin.cohort, gsse, famevent, clipp, penetrance, kinship2, plink, linkage.",
    ),
]
AgeTable = Annotated[Path | None, _option("--age-table", "FILE", "A table of ages to join on family and id.")]
Disease = Annotated[str | None, _option("--disease", "BC1|BC2|OC|PRO|PAN", "In a CanRisk file. Default: BC1.")]
Gene = Annotated[str | None, _option("--gene", "NAME", "In a CanRisk file. Default: BRCA1.")]
Marker = Annotated[str | None, _option("--marker", "N|NAME", "In a .ped file, the marker to use.")]
VariantAllele = Annotated[str | None, _option("--variant-allele", "ALLELE", "Which of its alleles is the variant.")]
Sheet = Annotated[str | None, _option("--sheet", "NAME", "The workbook's sheet, if several hold a table.")]
Encoding = Annotated[str | None, _option("--encoding", "NAME", "The text encoding, such as cp1250.")]
Decimal = Annotated[str | None, _option("--decimal", ".|,", "The decimal mark, if the numbers leave it in doubt.")]
MaxAge = Annotated[float | None, _option("--max-age", "AGE", "The largest possible age.")]

AlleleFreq = Annotated[
    float | None,
    _option("--allele-freq", "P", "The variant's frequency, to work out relatives' genotype probabilities."),
]
Inheritance = Annotated[str | None, _option("--inheritance", "dominant|recessive|codominant", "Default: dominant.")]
Given = Annotated[
    str | None, _option("--given", "tests|proband", "Whose tests inform the probabilities. Default: all tests.")
]
SkipInconsistent = Annotated[
    bool, typer.Option("--skip-inconsistent", help="Leave out families whose tests contradict Mendel's rules.")
]

Ages = Annotated[str | None, _option("--ages", "50,60,70", "Ages to report. Default: round ages within follow-up.")]
By = Annotated[str | None, _option("--by", "COLUMN", "Fit each value of this column apart, and compare them.")]
Where = Annotated[
    list[str] | None,
    _option("--where", "COLUMN=VALUE", "Analyse only these people, as in sex=F. Repeatable."),
]
IncludeProbands = Annotated[bool, typer.Option("--include-probands", help="Keep the probands in the analysis.")]
Method = Annotated[
    str | None, _option("--method", "NAME", f"One of {', '.join(MODELS)}. Default: chosen from the data.")
]
ModelOption = Annotated[
    list[str] | None,
    _option("--option", "NAME=VALUE", "An option of the method, as in weights=equal. Repeatable."),
]
CovType = Annotated[str, _option("--cov-type", "family|independent", "Whether standard errors allow for relatives.")]
Boot = Annotated[int | None, _option("--boot", "N", "Bootstrap resamples. Default: 500, or none if a formula exists.")]
Seed = Annotated[int, _option("--seed", "N", "Seed for resampling and tests.")]
Jobs = Annotated[int, _option("--jobs", "N", "Processes for resampling; -1 uses every core.")]
Alpha = Annotated[float, _option("--alpha", "P", "One minus the confidence level.")]
Extrapolate = Annotated[bool, typer.Option("--extrapolate", help="Carry curves forward past the end of follow-up.")]
Simultaneous = Annotated[bool, typer.Option("--simultaneous", help="Limits that hold for all the ages at once.")]
Format = Annotated[str, _option("--format", "table|csv|json", "How to print the results.")]


def _split(flag: str, text: str, example: str, *, last: bool = False) -> tuple[str, str]:
    name, equals, value = text.rpartition("=") if last else text.partition("=")
    if not equals or not name.strip():
        raise DataError(f"Cannot understand {flag} {text!r}. Write it like {flag} {example}.")
    return name.strip(), value.strip()


def _put(target: dict[str, Any], flag: str, name: str, value: Any) -> None:
    if target.setdefault(name, value) != value:
        raise DataError(f"{flag} gives {name!r} two meanings, {target[name]!r} and {value!r}. Keep one.")


def _reading_options(
    column: Column = None,
    code: Code = None,
    preset: Preset = None,
    age_table: AgeTable = None,
    disease: Disease = None,
    gene: Gene = None,
    marker: Marker = None,
    variant_allele: VariantAllele = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
    decimal: Decimal = None,
    max_age: MaxAge = None,
) -> None:
    """The flags of every command that reads a file."""


def reads_a_file(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command those flags. It receives them in ``reading``, as the keyword arguments of ``read``."""
    shared = inspect.signature(_reading_options).parameters
    own = [parameter for name, parameter in inspect.signature(command).parameters.items() if name != "reading"]

    @wraps(command)
    def with_reading(**given: Any) -> None:
        reading = {name: given.pop(name) for name in shared}
        with reporting():
            reading |= _parse_declarations(reading.pop("column"), reading.pop("code"))
            command(**given, reading=reading)

    parameters = [*own, *shared.values()]
    with_reading.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_reading.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return with_reading


def _parse_declarations(column: list[str] | None, code: list[str] | None) -> dict[str, Any]:
    columns: dict[str, str] = {}
    for text in column or []:
        _put(columns, "--column", *_split("--column", text, "age=AgeDx"))
    codes: dict[str, dict[str, str]] = {}
    for text in code or []:
        target, ours = _split("--code", text, "sex:1=M", last=True)
        name, colon, theirs = target.partition(":")
        if not colon:
            raise DataError(f"--code {text!r} does not name its column. Write it like --code sex:1=M.")
        _put(codes.setdefault(name.strip(), {}), "--code", theirs.strip(), ours)
    return {"columns": columns, "codes": codes}


def genetics_options(
    allele_freq: float | None, inheritance: str | None, given: str | None, skip: bool
) -> dict[str, Any]:
    """The keyword arguments of ``with_genotype_probs``; empty if it is not wanted."""
    options = {
        "allele_freq": allele_freq,
        "inheritance": inheritance,
        "given": given,
        "skip_inconsistent": skip or None,
    }
    chosen = {name: value for name, value in options.items() if value is not None}
    if chosen and allele_freq is None:
        raise DataError(f"--{next(iter(chosen)).replace('_', '-')} needs --allele-freq, the variant's frequency.")
    return chosen


def parse_ages(text: str | None) -> list[float] | None:
    try:
        return None if text is None else [float(age) for age in text.replace(",", " ").split()]
    except ValueError:
        raise DataError(f"Cannot understand --ages {text!r}. Write it like --ages 50,60,70.") from None


def parse_where(texts: list[str] | None) -> dict[str, list[str]]:
    where: dict[str, list[str]] = {}
    for text in texts or []:
        name, value = _split("--where", text, "sex=F")
        where.setdefault(name, []).append(value)
    return where


def parse_model_options(texts: list[str] | None) -> dict[str, Any]:
    """Values are JSON where they can be (numbers, true, false, mappings), and text otherwise."""
    options: dict[str, Any] = {}
    for text in texts or []:
        name, value = _split("--option", text, "weights=equal")
        try:
            parsed = json.loads(value.lower() if value.lower() in ("true", "false") else value)
        except ValueError:
            parsed = value
        _put(options, "--option", name.replace("-", "_"), parsed)
    return options
