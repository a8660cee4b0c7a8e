"""The command line's options, and their help."""

from pathlib import Path
from typing import Annotated, Any

import typer

from famrisk.estimators.registry import MODELS


def _option(flag: str, metavar: str, explanation: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=explanation)


def _switch(name: str, explanation: str) -> Any:
    """With a negative form, to override a model file."""
    return typer.Option(f"--{name}/--no-{name}", help=explanation, show_default=False)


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
PerFamily = Annotated[
    list[str] | None,
    _option(
        "--per-family",
        "COLUMN",
        "Give every member of a family the one value that its members have in this column. Repeatable.",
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
    bool | None, _switch("skip-inconsistent", "Leave out families that contradict Mendel's rules.")
]

Ascertainment = Annotated[
    str | None,
    _option(
        "--ascertainment",
        "RULE",
        "How families were chosen: affected (see --min-affected), proband, affected-proband, retrospective or none.",
    ),
]
MinAffected = Annotated[
    str | None, _option("--min-affected", "N|COLUMN", "Families were chosen for having at least this many cases.")
]
OnsetBefore = Annotated[str | None, _option("--onset-before", "AGE|COLUMN", "Only onsets before this age counted.")]

ModelFile = Annotated[Path | None, _option("--model", "FILE", "An analysis in TOML, which other options override.")]
Dist = Annotated[str | None, _option("--dist", "NAME", "A parametric method's distribution, such as weibull or gamma.")]
Formula = Annotated[str | None, _option("--formula", "TERMS", "Covariates, as in '~ sex + log(dose)'.")]
At = Annotated[list[str] | None, _option("--at", "NAME=VALUE", "The covariate values the curves are for. Repeatable.")]
Incidence = Annotated[
    Path | None, _option("--incidence", "FILE", "The population's incidence by age band, for --method pedigree.")
]
CarrierProbs = Annotated[
    bool, typer.Option("--carrier-probs", help="Print each person's genotype probabilities given tests and disease.")
]
Bayes = Annotated[bool | None, _switch("bayes", "Also sample the posterior, and check it against the fit.")]
Draws = Annotated[int | None, _option("--draws", "N", "The posterior's draws in each chain. Default: 1000.")]
Prior = Annotated[
    list[str] | None,
    _option("--prior", "NAME=LOW,HIGH", "A 95% range for --bayes, as in carrier_median=50,70. Repeatable."),
]
Checks = Annotated[
    bool, typer.Option("--checks", help="Also test a parametric fit, and show its sensitivity to absent relatives.")
]
Ages = Annotated[str | None, _option("--ages", "50,60,70", "Ages to report. Default: round ages within follow-up.")]
By = Annotated[str | None, _option("--by", "COLUMN", "Fit each value of this column apart, and compare them.")]
Where = Annotated[
    list[str] | None,
    _option("--where", "COLUMN=VALUE", "Analyse only these people, as in sex=F. Repeatable."),
]
IncludeProbands = Annotated[bool | None, _switch("include-probands", "Keep the probands in the analysis.")]
Method = Annotated[
    str | None, _option("--method", "NAME", f"One of {', '.join(MODELS)}. Default: chosen from the data.")
]
ModelOption = Annotated[
    list[str] | None,
    _option("--option", "NAME=VALUE", "An option of the method, as in weights=equal. Repeatable."),
]
CovType = Annotated[
    str | None, _option("--cov-type", "family|sandwich|independent", "How errors allow for relatives. Default: family.")
]
Boot = Annotated[int | None, _option("--boot", "N", "Bootstrap resamples. Default: 500, or none if a formula exists.")]
Seed = Annotated[int | None, _option("--seed", "N", "Seed for resampling and tests. Default: 1.")]
Jobs = Annotated[int | None, _option("--jobs", "N", "Processes for resampling; -1 uses every core. Default: 1.")]
Alpha = Annotated[float | None, _option("--alpha", "P", "One minus the confidence level. Default: 0.05.")]
Extrapolate = Annotated[bool | None, _switch("extrapolate", "Carry curves forward past the end of follow-up.")]
Simultaneous = Annotated[bool | None, _switch("simultaneous", "Limits that hold for all the ages at once.")]
Format = Annotated[str, _option("--format", "table|csv|json", "How to print the results.")]

Scheduler = Annotated[
    str | None, _option("--scheduler", "ADDRESS", "A Dask scheduler on which to resample or simulate.")
]
Checkpoint = Annotated[
    Path | None, _option("--checkpoint", "FOLDER", "Keep finished replicates here. The same command then resumes.")
]
Force = Annotated[bool, typer.Option("--force", help="Replace earlier output, but never an input.")]

Out = Annotated[Path | None, _option("--out", "FOLDER", "Also write the report, tables, figures and saved fit here.")]
ComparisonOut = Annotated[Path | None, _option("--out", "FOLDER", "Also write the tables and the figure here.")]
Methods = Annotated[
    list[str] | None, _option("--method", "NAME", "Compare only these. Default: all that suit the data. Repeatable.")
]

SavedFit = Annotated[
    Path, typer.Argument(metavar="FIT", help="The folder from 'famrisk fit --out', or a saved fit.", show_default=False)
]
Age = Annotated[float | None, _option("--age", "AGE", "The age at which the person is free of disease.")]
Until = Annotated[
    str | None,
    typer.Option("--until", "--ages", metavar="60,70,80", help="The later ages to report. Default: the fit's."),
]
Genotype = Annotated[
    list[str] | None,
    _option("--genotype", "RESULT", "Their test result, such as carrier; or NAME=P for each genotype. Repeatable."),
]
CarrierProb = Annotated[
    float | None,
    _option("--carrier-prob", "P", "If untested, their chance of being a carrier, before allowing for their age."),
]
PersonAt = Annotated[
    list[str] | None, _option("--at", "NAME=VALUE", "Their covariates or --by group, as in sex=F. Repeatable.")
]
PredictiveValues = Annotated[
    bool, typer.Option("--predictive-values", help="Instead, the test's positive and negative predictive values.")
]

Design = Annotated[
    str,
    typer.Argument(
        metavar="DESIGN",
        help="clinic, pedigrees, loaded-pedigrees, two-stage; or a paper's: ma-wang, qin, wang-case-1, wang-case-2, "
        "wang-parkinson, xu-1, xu-2, jonker-1-small to jonker-3-large.",
    ),
]
Setting = Annotated[
    list[str] | None,
    _option("--set", "NAME=VALUE", "Change the design, as in tested=0.3 or censoring=[30,80]. Repeatable."),
]
Curve = Annotated[
    list[str] | None,
    _option("--curve", "FORM", "A true curve, as in 'weibull(3.5, 62)'. Give one for each, carriers first."),
]
Families = Annotated[int | None, _option("--families", "N", "How many families.")]
FamilyCounts = Annotated[str, _option("--families", "50,100,200", "The numbers of families to compare.")]
Studies = Annotated[int | None, _option("--studies", "N", "How many studies to simulate for each row.")]
OutFile = Annotated[
    Path | None, _option("--out", "FILE", "A CSV file, with the true risks beside it. Default: print it.")
]
Plot = Annotated[Path | None, _option("--plot", "FILE", "Also draw it, as .png, .pdf or .svg.")]
EqualCurves = Annotated[
    bool, typer.Option("--equal-curves", help="Give everyone the first curve, to see the test's level.")
]
TestAtAges = Annotated[bool, typer.Option("--test-at-ages", help="Test at --ages, instead of the whole curves.")]
Tables = Annotated[
    list[str] | None,
    _option("--table", "NAME", "ma-wang-1 to -3, wang-1, wang-2, xu-1, xu-2 or jonker-2. Default: all. Repeatable."),
]
Quick = Annotated[bool, typer.Option("--quick", help="Only 20 studies of each setting.")]
