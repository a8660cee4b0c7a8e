"""What deaths, intervals, unknown ages and weights cost, as ratios to the same fit without them."""

from functools import partial

import famrisk as fr
from benchmarks.measuring import AGES, best_seconds, in_new_process

DEATHS = ("weibull(3.2, 68)", "weibull(6, 92)")
# The design's changes, and the model's options.
FEATURES = {
    "deaths": ({"deaths": DEATHS}, {"competing": "dead"}),
    "intervals": ({"visits": 4}, {}),
    "unknown ages": ({"missing_ages": (0.35, 0.05)}, {"missing_ages": "average"}),
    "weights": ({"sampled": (0.5, 1)}, {"sampling_weight": "weight"}),
}
MODELS = {
    "WLS": ("clinic", fr.WLS, 20_000),
    "EM-PAVA": ("clinic", fr.EMPAVA, 20_000),
    "Sieve": ("clinic", fr.Sieve, 20_000),
    "Parametric": ("clinic", fr.Parametric, 20_000),
    "Pedigree": ("pedigrees", partial(fr.PedigreeLikelihood, allele_freq=0.01), 1_000),
}


def _fit(model, study, n_boot=0, **options):
    model(study, **options).fit(n_boot=n_boot, ages=AGES, seed=1, progress=False).risk()


def _tasks(name, feature, n_families, **common):
    if feature == "examinations":
        plain = fr.simulate.preset("jonker-3-large", n_families=n_families, **common)
        design = plain.with_changes(visits=4, exam_sensitivity=0.8)
        told = {"examinations": design.examinations(1), "exam_sensitivity": 0.8}
        return partial(_fit, fr.TwoStage, plain.study(1)), partial(_fit, fr.TwoStage, design.study(1), **told)
    (preset, model, _), (changes, options) = MODELS[name], FEATURES[feature]
    plain = fr.simulate.preset(preset, n_families=n_families, **common)
    able = fr.Turnbull if feature == "intervals" and name == "WLS" else model
    return partial(_fit, model, plain.study(1)), partial(_fit, able, plain.with_changes(**changes).study(1), **options)


def ratios(name, feature, n_families):
    (plain, own), (_, larger) = (_tasks(name, feature, size) for size in (n_families, 4 * n_families))
    seconds = best_seconds({"plain": plain, "own": own}, repeats=3) | best_seconds({"larger": larger}, repeats=1)
    growth = seconds["larger"] / seconds["own"]
    return f"{seconds['own']:.3f} s, {seconds['own'] / seconds['plain']:.1f} times; four times the study, {growth:.1f}"


def resampled_ratio(name, feature, **common):
    tasks = dict(zip(("plain", "own"), _tasks(name, feature, 1000, **common), strict=True))
    seconds = best_seconds({kind: partial(task, n_boot=100) for kind, task in tasks.items()}, repeats=3)
    return f"{seconds['own']:.3f} s, {seconds['own'] / seconds['plain']:.1f} times"


def _all():
    cases = [(name, feature, own[2]) for name, own in MODELS.items() for feature in FEATURES]
    cases = [case for case in cases if case[:2] not in (("EM-PAVA", "intervals"), ("Sieve", "intervals"))]
    for case in [*cases, ("TwoStage", "examinations", 500)]:
        print("  {}, {}, {:,} families:".format(*case), ratios(*case), flush=True)
    for name, feature, _ in (case for case in cases if case[0] in ("WLS", "EM-PAVA", "Sieve")):
        print(f"  {name}, {feature}, 1,000 families, 100 resamples:", resampled_ratio(name, feature), flush=True)
    print("  Sieve, deaths, exact ages, 100 resamples:", resampled_ratio("Sieve", "deaths", whole_years=False))


def main():
    print("A fit with each kind of record, against one without. For WLS with intervals, the fit is Turnbull's.")
    in_new_process(_all)
