"""A methods paragraph that says all that decided a fit's numbers, and its references."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from famrisk._messages import counted, people
from famrisk.inference.estimates import Estimates
from famrisk.results import text
from famrisk.results.record import FLOORED, HISTORIES, JACKKNIFED, PROFILED, RATES, Record

_REFERENCES = {
    "Jonker et al. 2020": (
        "Jonker MA, Vart P, Rodriguez Girondo M (2020). Estimating the age at onset distribution of the asymptomatic "
        "stage of a genetic disease based on pedigree data. Statistical Methods in Medical Research 29, 2344-2359."
    ),
    "Ma and Wang 2014": (
        "Ma Y, Wang Y (2014). Estimating disease onset distribution functions in mutation carriers with censored "
        "mixture data. Journal of the Royal Statistical Society, Series C."
    ),
    "Qin et al. 2014": (
        "Qin J, Garcia T, Ma Y, Tang M, Marder K, Wang Y (2014). Combining isotonic regression and EM algorithm to "
        "predict genetic risk under monotonicity constraint. Annals of Applied Statistics 8, 1182-1208."
    ),
    "Turnbull 1976": (
        "Turnbull BW (1976). The empirical distribution function with arbitrarily grouped, censored and truncated "
        "data. Journal of the Royal Statistical Society, Series B 38, 290-295."
    ),
    "Wang et al. 2015": (
        "Wang Y, Liang B, Tong X, Marder K, Bressman S, Orr-Urtreger A, Giladi N, Zeng D (2015). Efficient estimation "
        "of nonparametric genetic risk function with censored data. Biometrika 102, 515."
    ),
    "Xu et al. 2017": (
        "Xu K, Ma Y, Wang Y (2017). Nonparametric distribution estimation in the presence of familial correlation and "
        "censoring."
    ),
}
_ASCERTAINMENT, _SEVERAL_RULES = "Ascertainment: ", "The likelihood allowed for these ways of choosing families: "
# A fit's notes say what it did that depends on the data. Those that open so are repeated, with the second opening.
_REPEATED = {
    "Ascertainment: none.": "No correction was made for ascertainment.",
    "Ascertainment: at least": "Each family's likelihood was conditioned on its having at least",
    _ASCERTAINMENT: "The likelihood allowed for families being chosen ",
    "Background: ": "The model had ",
    "Incidence": "The incidence",
    **{own: own for own in (_SEVERAL_RULES, "Priors", "Onsets at an unknown age", "The log hazard ratio")},
}
_WEIGHTS = {"size": "", "equal": "equally", "inverse-variance": "by their inverse variances"}
_CONSTRAINTS = {"monotone": "Curves were kept from falling.", "none": "Risks were not kept within 0 and 1."}


def _ages(ages: Sequence[float]) -> str:
    return (
        text.joined([f"{age:g}" for age in ages])
        if len(ages) <= 8
        else f"{ages[0]:g} to {ages[-1]:g} ({len(ages)} in all)"
    )


def _group_weights(weights: object) -> str:
    how = _WEIGHTS.get(weights, f"by the sum of {weights!r}") if isinstance(weights, str) else "as we specified"
    return how and f"The groups were weighted {how}."


def _examination_ages(ages: Any) -> str:
    whose = {"noncarriers": "the non-carriers' last ages", "everyone": "everyone's last ages"}
    source = whose.get(ages, "") if isinstance(ages, str) else f"the examination ages {_ages(sorted(ages))}"
    return source and f"The chance of selection was averaged over {source}."


# For each option that neither the method's own wording nor a note covers: a sentence, or nothing at a plain default.
_OPTIONS: dict[str, Callable[[Any], object]] = {
    "weights": _group_weights,
    "min_group_size": lambda size: size and f"Groups of under {size:,} people were pooled with their nearest.",
    "drop_ended_groups": lambda drop: not drop and "A group's curve was carried forward after its follow-up ended.",
    "constraint": _CONSTRAINTS.get,
    "grid": lambda ages: ages and f"The likelihood was also summed over the ages {_ages(ages)}.",
    "pool": lambda pool: not pool and "Near genotype probabilities were never pooled.",
    "draws": lambda count: f"There were {count:,} draws.",
    "balanced": lambda even: f"A family's members were drawn {'equally often' if even else 'independently'}.",
    "pool_draws": lambda pool: pool and "The draws were fitted together, as one weighted sample.",
    "shrinkage": lambda share: share < 1 and f"Their covariance was shrunk by {share:g} towards an exchangeable one.",
    "covariance_boot": lambda count: count and f"That covariance came from {count:,} resamples.",
    "knots": lambda knots: isinstance(knots, list) and knots and f"The knots asked for were at {_ages(knots)}.",
    "cure_age": lambda age: age and f"Nobody was taken to fall ill after age {age:g}.",
    "min_age": lambda age: age and f"Risk was taken to begin at age {age:g}.",
    "proportional": lambda alike: alike and "The genotypes' curves differed only as they would by a covariate.",
    "exam_ages": _examination_ages,
    "absent": lambda share: share and f"Of relatives without symptoms, {100 * share:g}% were taken to be absent.",
    "birth_cohort": lambda column: column and f"Each person had the rates of their year of birth ({column!r}).",
    "incidence_per": lambda years: years and f"The rates were read as per {years:,g} person-years.",
}


def _left_out(reason: str, count: int) -> str:
    if reason == "proband":
        return counted(count, "proband")
    if " is not " in reason:
        return f"{people(count)} whose {reason.replace(' is not ', ' was not ', 1)}"
    if reason.endswith(" unknown"):
        return f"{people(count)} whose {reason.removesuffix(' unknown')} was unknown"
    is_predicate = reason.startswith(("affected", "not "))
    return f"{people(count)} {reason}" if is_predicate else f"{people(count)} ({reason})"


def _who(record: Record) -> Iterator[object]:
    where = [f"{name} {' or '.join(values)}" for name, values in record.where.items()]
    yield f"We analysed {record.describe_people()}" + (f", restricted to {text.joined(where)}." if where else ".")
    yield record.left_out and f"We left out {text.joined([_left_out(*own) for own in record.left_out.items()])}."
    yield record.include_probands and "Probands were analysed like their relatives."


def _genotypes(record: Record, notes: list[str], are_known: bool) -> str:
    if not record.has_genotypes:
        return "No genotypes were used."
    if "allele_freq" in record.options:
        return "Untested relatives were kept in, with every genotype that their family's tests allow."
    worked_out = next((note.partition(": ")[2] for note in notes if note.startswith("Genotype probabilities:")), "")
    if worked_out:
        model, _, source = worked_out.rpartition(", from the ")
        model = model.replace(", ", " inheritance, ", 1)
        return f"Untested relatives were given genotype probabilities by Mendel's laws ({model}), from the {source}"
    if are_known:
        return "Everyone analysed had a known genotype."
    return "Untested relatives had the genotype probabilities given in the data."


def _repeated(notes: list[str], strata: list[str]) -> Iterator[str]:
    """A note that several strata share is said once."""
    whose: dict[str, list[str]] = {}
    for note in notes:
        title = next((own for own in strata if own and note.startswith(f"{own}: ")), "")
        said = note.removeprefix(f"{title}: ")
        if said.startswith(_ASCERTAINMENT) and "; " in said:
            said = said.replace(_ASCERTAINMENT, _SEVERAL_RULES, 1)
        if opening := next(filter(said.startswith, _REPEATED), None):
            sentence = _REPEATED[opening] + said.removeprefix(opening).replace(": from ", " was read from ", 1)
            whose.setdefault(sentence, []).append(title)
    for sentence, titles in whose.items():
        holds_for_all = not any(titles) or titles == strata
        yield sentence if holds_for_all else f"For {' and for '.join(titles)}, {sentence[0].lower()}{sentence[1:]}"


def _model(record: Record, estimates: Estimates) -> Iterator[object]:
    how = record.settings.how_estimated(record.source == "posterior") or f"by the method: {record.title}"
    notes = [note.without_ids().shown(None) for note in record.notes]
    whose = f" by {record.gene_title}" if record.is_by_named_gene else ""
    yield f"Cumulative risks{record.of_disease}{whose} were estimated {how}."
    yield from (_OPTIONS[name](value) for name, value in record.settings.as_options().items() if name in _OPTIONS)
    yield _genotypes(record, notes, all(curves.sample.genotypes_known for curves in estimates.strata))
    yield record.strata.by and f"Each value of {text.joined(record.strata.by)} had its own curves."
    yield (
        formula := record.settings.covariate_formula
    ) and f"The covariates were {formula.strip().lstrip('~').strip()}."
    profile = [f"{name} = {text.plain(value)}" for name, value in record.at.items()]
    yield profile and f"The curves are for {text.joined(profile)}."
    yield from _repeated(notes, record.strata.titles)
    yield from (note.partition(": ")[2] for note in notes if note.startswith((HISTORIES, RATES)))


def _about_deaths(record: Record) -> str:
    if record.kind == "net" and record.settings.competing is None:
        return "Death from other causes was treated as censoring, so the estimates are net risks."
    return record.kind_of_risk.replace("These are", "The estimates are")


def _how_limited(record: Record, has_errors: bool, alpha: float) -> str:
    if own := record.sampling:
        return (
            f"We report posterior medians and equal-tailed {text.level(alpha)} credible intervals, from {own.chains} "
            f"chains of {own.draws:,} draws, after {own.tune:,} for tuning, by the No-U-Turn sampler in PyMC "
            f"{record.versions['pymc']} (seed {record.seed})."
        )
    intervals = f"The {text.level(alpha)} confidence intervals"
    plain = ", with no correction for few families" * (record.cov_type == "sandwich")
    if not has_errors:
        return "No confidence intervals were computed."
    if record.n_boot:
        bootstrap = record.describe_errors(has_errors).replace(", ", " with ", 1)
        return f"{intervals} come from a {bootstrap}{plain} (seed {record.seed})."
    if record.cov_type == "independent":
        return f"{intervals} treat all people as independent."
    return f"{intervals} use standard errors clustered by family{plain}."


def methods_paragraph(record: Record, estimates: Estimates, alpha: float, remarks: Sequence[str] = ()) -> str:
    """``remarks`` say how the table of risks was made."""
    sentences = (
        *_who(record),
        *_model(record, estimates),
        _about_deaths(record),
        _how_limited(record, estimates.has_errors, alpha),
        *(note.shown() for note in (JACKKNIFED, FLOORED, PROFILED) if note in record.notes),
        *remarks,
        f"The analysis used famrisk {record.versions['famrisk']}"
        + f", with the seed {record.seed}" * ("seed" in record.settings.as_options())
        + ".",
    )
    return " ".join(sentence for sentence in sentences if sentence and isinstance(sentence, str))


def references(paragraph: str) -> list[str]:
    return [reference for citation, reference in _REFERENCES.items() if citation in paragraph]
