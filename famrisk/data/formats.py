"""Recognise a file's format by its content, and turn it into a table."""

from collections.abc import Collection
from dataclasses import dataclass, fields
from functools import partial
from pathlib import Path

from famrisk._errors import DataError
from famrisk.data import files
from famrisk.data.canrisk import looks_like_canrisk, read_canrisk
from famrisk.data.declarations import Declarations
from famrisk.data.delimited import read_delimited
from famrisk.data.headings import header_score
from famrisk.data.joining import join
from famrisk.data.plink import looks_like_ped, read_ped
from famrisk.data.presets import PEDIGREE_PRESETS, PRESETS, apply_preset, headings_of
from famrisk.data.rows import Score
from famrisk.data.table import Table


@dataclass(frozen=True)
class FileOptions:
    preset: str | None = None
    encoding: str | None = None
    age_table: Path | None = None
    sheet: str | None = None
    disease: str | None = None
    gene: str | None = None
    marker: str | int | None = None
    variant_allele: str | None = None

    def refuse_unused(self, used: Collection[str], path: Path, kind: str) -> None:
        for option in fields(self):
            if option.name not in ("encoding", "age_table", *used) and getattr(self, option.name) is not None:
                raise DataError(f"{path.name} is {kind}, so the option {option.name!r} does not apply. Leave it out.")


def _is_workbook(content: bytes) -> bool:
    return content.startswith(b"PK\x03\x04")


def plain_table(content: bytes, score: Score, options: FileOptions) -> Table:
    if _is_workbook(content):
        from famrisk.data.workbooks import read_workbook

        return read_workbook(content, score, options.sheet)
    text, warnings = files.decode(content, options.encoding)
    table = read_delimited(text, score)
    table.warnings += warnings
    return table


def read_table(path: Path, told: Declarations, options: FileOptions) -> tuple[Table, Declarations]:
    """The table, and the user's declarations with those of the format added."""
    named = [heading for heading in told.columns.values() if heading]
    score = partial(header_score, expected=[*named, *headings_of(options.preset), "FID", "IID"])
    content = files.read_bytes(path)
    ages = None if options.age_table is None else files.read_bytes(options.age_table)
    sheet = ["sheet"] if _is_workbook(content) or _is_workbook(ages or b"") else []
    text, warnings = ("", []) if _is_workbook(content) else files.decode(content, options.encoding)

    if looks_like_canrisk(text):
        options.refuse_unused(["disease", "gene", *sheet], path, "a CanRisk or BOADICEA file")
        table, told = read_canrisk(text, told, options.disease, options.gene)
    elif text and (options.preset in PEDIGREE_PRESETS or (options.preset is None and looks_like_ped(text, score))):
        options.refuse_unused(["preset", "marker", "variant_allele", *sheet], path, "a PLINK or LINKAGE file")
        table, told = read_ped(text, path, told, options.preset, options.marker, options.variant_allele)
    else:
        used = [*sheet, *(["preset"] if options.preset in PRESETS else [])]
        options.refuse_unused(
            used, path, "a workbook" if _is_workbook(content) else "a text table, not a workbook or pedigree format"
        )
        table = read_delimited(text, score) if text else plain_table(content, score, options)
        told = apply_preset(options.preset, table, told) if options.preset else told
    table.warnings += warnings

    if options.age_table is None or ages is None:
        return table, told
    try:
        age_table = plain_table(ages, score, options)
    except DataError as error:
        raise DataError(*(f"In {options.age_table.name}: {problem}" for problem in error.problems)) from None
    return join(table, age_table, options.age_table.name, told)
