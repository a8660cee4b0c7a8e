"""From the text of flags to the arguments of functions. Commands share flags in groups."""

import copy
import inspect
import json
from collections.abc import Callable, Collection
from functools import wraps
from typing import Annotated, Any, get_args

from famrisk._errors import DataError
from famrisk.cli import options as opt
from famrisk.cli.console import LANGUAGE, reporting
from famrisk.workflow.analysis import Analysis, read_analysis

Command = Callable[..., None]


def _split(flag: str, text: str, example: str, *, last: bool = False) -> tuple[str, str]:
    name, equals, value = text.rpartition("=") if last else text.partition("=")
    if not equals or not name.strip():
        raise DataError(f"Cannot understand {flag} {text!r}. Write it like {flag} {example}.")
    return name.strip(), value.strip()


def put(target: dict[str, Any], flag: str, name: str, value: Any) -> None:
    if target.setdefault(name, value) != value:
        raise DataError(f"{flag} gives {name!r} two meanings, {target[name]!r} and {value!r}. Keep one.")


def reading_flags(
    column: opt.Column = None,
    code: opt.Code = None,
    per_family: opt.PerFamily = None,
    preset: opt.Preset = None,
    age_table: opt.AgeTable = None,
    disease: opt.Disease = None,
    gene: opt.Gene = None,
    marker: opt.Marker = None,
    variant_allele: opt.VariantAllele = None,
    sheet: opt.Sheet = None,
    encoding: opt.Encoding = None,
    decimal: opt.Decimal = None,
    max_age: opt.MaxAge = None,
) -> dict[str, Any]:
    """The keyword arguments of ``read``."""
    given = dict(locals())
    if not per_family:
        del given["per_family"]
    return parse_declarations(given.pop("column"), given.pop("code")) | given


def analysis_flags(
    model: opt.ModelFile = None,
    allele_freq: opt.AlleleFreq = None,
    inheritance: opt.Inheritance = None,
    given: opt.Given = None,
    skip_inconsistent: opt.SkipInconsistent = None,
    ascertainment: opt.Ascertainment = None,
    min_affected: opt.MinAffected = None,
    onset_before: opt.OnsetBefore = None,
    ages: opt.Ages = None,
    by: opt.By = None,
    where: opt.Where = None,
    include_probands: opt.IncludeProbands = None,
    dist: opt.Dist = None,
    formula: opt.Formula = None,
    at: opt.At = None,
    incidence: opt.Incidence = None,
    option: opt.ModelOption = None,
    cov_type: opt.CovType = None,
    boot: opt.Boot = None,
    seed: opt.Seed = None,
    jobs: opt.Jobs = None,
    checkpoint: opt.Checkpoint = None,
    alpha: opt.Alpha = None,
    extrapolate: opt.Extrapolate = None,
    simultaneous: opt.Simultaneous = None,
) -> Analysis:
    """The model file's settings, with those of the flags over them."""
    LANGUAGE.set("TOML" if model else None)
    options = parse_options(option)
    named = {"by": by, "where": _parse_where(where), "include_probands": include_probands, "dist": dist}
    for name, value in (named | {"formula": formula, "incidence": incidence, "at": parse_values("--at", at)}).items():
        if value not in (None, {}):
            put(options, "--option", name, value)
    flags = Analysis(
        genetics={
            "allele_freq": allele_freq,
            "inheritance": inheritance,
            "given": given,
            "skip_inconsistent": skip_inconsistent,
        },
        ascertainment={
            "rule": ascertainment,
            "min_affected": parse_value(min_affected),
            "onset_before": parse_value(onset_before),
        },
        model=options,
        fit={
            "ages": parse_numbers("--ages", ages),
            "cov_type": cov_type,
            "n_boot": boot,
            "seed": seed,
            "n_jobs": jobs,
            "checkpoint": checkpoint,
        },
        limits={"alpha": alpha, "extrapolate": extrapolate, "simultaneous": simultaneous},
    )
    settings = Analysis(fit={"seed": 1})
    return (settings.overridden_by(read_analysis(model)) if model else settings).overridden_by(flags)


def design_flags(setting: opt.Setting = None, curve: opt.Curve = None) -> dict[str, Any]:
    """The changes to a preset."""
    changes = parse_options(setting, "--set")
    if curve:
        put(changes, "--set", "curves", curve)
    return changes


def running_flags(seed: opt.Seed = None, jobs: opt.Jobs = None, checkpoint: opt.Checkpoint = None) -> dict[str, Any]:
    return {"seed": 1 if seed is None else seed, "checkpoint": checkpoint} | ({} if jobs is None else {"n_jobs": jobs})


def with_flags(hidden: Collection[str] = (), /, **groups: Callable[..., Any]) -> Callable[[Command], Command]:
    """Give a command each function's parameters as flags; it receives what the function makes of them, by that name.

    The help leaves out the ``hidden`` ones, which the command takes only to say why it refuses them. Bad input,
    there or in the command, becomes a message and an exit status.
    """

    def decorate(command: Command) -> Command:
        shared = {name: inspect.signature(parse).parameters for name, parse in groups.items()}
        own = [parameter for name, parameter in inspect.signature(command).parameters.items() if name not in groups]

        @wraps(command)
        def parsing(**given: Any) -> None:
            with reporting():
                parsed = {
                    name: groups[name](**{flag: given.pop(flag) for flag in flags}) for name, flags in shared.items()
                }
                command(**given, **parsed)

        parameters = [*own, *(parameter for flags in shared.values() for parameter in flags.values())]
        parameters = [_hidden(parameter) if parameter.name in hidden else parameter for parameter in parameters]
        parsing.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        parsing.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return parsing

    return decorate


def _hidden(parameter: inspect.Parameter) -> inspect.Parameter:
    kind, option = get_args(parameter.annotation)
    option = copy.copy(option)
    option.hidden = True
    return parameter.replace(annotation=Annotated[kind, option])


def parse_declarations(column: list[str] | None, code: list[str] | None) -> dict[str, Any]:
    columns: dict[str, str] = {}
    for text in column or []:
        put(columns, "--column", *_split("--column", text, "age=AgeDx"))
    codes: dict[str, dict[str, str]] = {}
    for text in code or []:
        target, ours = _split("--code", text, "sex:1=M", last=True)
        name, colon, theirs = target.partition(":")
        if not colon:
            raise DataError(f"--code {text!r} does not name its column. Write it like --code sex:1=M.")
        put(codes.setdefault(name.strip(), {}), "--code", theirs.strip(), ours)
    return {"columns": columns, "codes": codes}


def parse_numbers(flag: str, text: str | None) -> list[float] | None:
    try:
        return None if text is None else [float(number) for number in text.replace(",", " ").split()]
    except ValueError:
        raise DataError(f"Cannot understand {flag} {text!r}. Write it like {flag} 50,60,70.") from None


def _parse_where(texts: list[str] | None) -> dict[str, list[str]]:
    where: dict[str, list[str]] = {}
    for text in texts or []:
        name, value = _split("--where", text, "sex=F")
        where.setdefault(name, []).append(value)
    return where


def parse_values(flag: str, texts: list[str] | None) -> dict[str, str]:
    values: dict[str, str] = {}
    for text in texts or []:
        put(values, flag, *_split(flag, text, "carrier_median=50,70" if flag == "--prior" else "sex=F"))
    return values


def parse_genotype(texts: list[str] | None) -> Any:
    """One test result, or each genotype's probability."""
    if not texts or (len(texts) == 1 and "=" not in texts[0]):
        return texts[0] if texts else None
    chances: dict[str, Any] = {}
    for text in texts:
        name, value = _split("--genotype", text, "heterozygous=0.5")
        put(chances, "--genotype", name, parse_value("0" + value if value.startswith(".") else value))
    return chances


def parse_value(text: str | None) -> Any:
    """JSON where it can be (numbers, true, false, lists, mappings), and text otherwise."""
    try:
        return text and json.loads(text.lower() if text.lower() in ("true", "false") else text)
    except ValueError:
        return text


def parse_options(texts: list[str] | None, flag: str = "--option") -> dict[str, Any]:
    options: dict[str, Any] = {}
    for text in texts or []:
        name, value = _split(flag, text, "weights=equal" if flag == "--option" else "NAME=VALUE")
        put(options, flag, name.replace("-", "_"), parse_value(value))
    return options
