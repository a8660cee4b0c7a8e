"""The likelihood of a censored mixture of two hazards whose log ratio is a spline (Wang et al. 2015).

The parameters are, end to end: the baseline's log-odds (or log jump) at each onset age, the spline's coefficients,
and the covariates' log hazard ratios. Row 0 of an array over genotypes is the baseline.
"""

from typing import NamedTuple

import numpy as np

from famrisk.numerics.arrays import Bools, Floats, Ints, compiled


class Problem(NamedTuple):
    """Records of people who are alike. Delayed entry is a censored record with a negative weight."""

    share: Floats  # the probability of the genotype that is not the baseline
    passed: Ints  # how many onset ages are at or before the record's age
    onset: Bools
    covariates: Floats  # (record, covariate)
    weight: Floats
    first_basis: Ints  # at each onset age, the first spline that is not zero
    basis: Floats  # (onset age, the splines from that one on)
    penalty: Floats  # the quadratic form in the coefficients, half of which is subtracted
    free: Bools  # false at ages whose hazard is 0 or 1, and fixed
    discrete: bool


class Work(NamedTuple):
    """Left behind by the latest evaluation. The first four are over (genotype, onset age)."""

    predictor: Floats  # the log-odds of the hazard; in the paper's form, its log
    slope: Floats  # the derivative of the step in minus the log survival
    information: Floats  # as if genotypes were known
    cumulative: Floats  # from birth: the survival, or minus its log
    tallies: Floats  # expected exposure, onsets, and the onsets' score
    posterior: Floats  # each record's probability of the other genotype, given its outcome


def make_work(problem: Problem) -> Work:
    by_age, from_birth = np.zeros((3, 2, len(problem.free))), np.zeros((4, 2, len(problem.free) + 1))
    return Work(by_age[0], by_age[1], by_age[2], from_birth[0], from_birth[1:], np.zeros(len(problem.share)))


@compiled
def objective(problem: Problem, x: Floats, gradient: Floats, work: Work) -> float:
    """The penalised log-likelihood. Fills ``gradient`` and ``work``."""
    first_basis, basis, penalty, free = problem.first_basis, problem.basis, problem.penalty, problem.free
    n_ages, n_splines, discrete, information = len(free), len(penalty), problem.discrete, work.information
    coefficient = x[n_ages : n_ages + n_splines]
    work.tallies[:] = 0.0
    gradient[:] = 0.0
    for age in range(n_ages):
        log_ratio = 0.0
        for spline in range(basis.shape[1]):
            log_ratio += basis[age, spline] * coefficient[first_basis[age] + spline]
        work.predictor[0, age], work.predictor[1, age] = x[age], x[age] + log_ratio
    if discrete and problem.covariates.shape[1] == 0:
        total = _tally_products(problem, work)
    else:
        total = _tally_logs(problem, x[n_ages + n_splines :], gradient[n_ages + n_splines :], work)

    slope, exposed, onsets, onset_score = work.slope, work.tallies[0], work.tallies[1], work.tallies[2]
    for genotype in range(2):
        at_risk = 0.0
        for age in range(n_ages - 1, -1, -1):
            at_risk += exposed[genotype, age + 1]
            own, information[genotype, age] = slope[genotype, age], 0.0
            if free[age]:
                score = onset_score[genotype, age] - at_risk * own
                expected = max(at_risk, 0.0) * own
                information[genotype, age] = (
                    (expected + onsets[genotype, age] * own) * (1 - own) if discrete else expected
                )
                gradient[age] += score
                for spline in range(basis.shape[1] * genotype):
                    gradient[n_ages + first_basis[age] + spline] += score * basis[age, spline]
    for row in range(n_splines):
        pull = 0.0
        for column in range(max(row - 1, 0), min(row + 2, n_splines)):
            pull += penalty[row, column] * coefficient[column]
        gradient[n_ages + row] -= pull
        total -= 0.5 * pull * coefficient[row]
    return total


@compiled
def _tally_products(problem: Problem, work: Work) -> float:
    """The usual case, discrete and without covariates, which needs almost no logarithms."""
    share, passed, onset, weight = problem.share, problem.passed, problem.onset, problem.weight
    hazard, survival, exposed, onsets = work.slope, work.cumulative, work.tallies[0], work.tallies[1]
    for genotype in range(2):
        survival[genotype, 0] = 1.0
        for age in range(len(problem.free)):
            predictor = work.predictor[genotype, age]
            odds = np.exp(min(predictor, 500.0)) if predictor > -500 else 0.0
            spared = 1 / (1 + odds)
            hazard[genotype, age], survival[genotype, age + 1] = odds * spared, survival[genotype, age] * spared

    total, product = 0.0, 1.0
    for record in range(len(share)):
        count, survived = weight[record], np.uint64(passed[record] - onset[record])
        if count == 0:
            continue
        base, other = (1 - share[record]) * survival[0, survived], share[record] * survival[1, survived]
        if onset[record]:
            base, other = base * hazard[0, survived], other * hazard[1, survived]
        chance = base + other
        if chance <= 0:
            return -np.inf
        if count == 1 and chance > 1e-100:
            product *= chance
            if product < 1e-200:
                total, product = total + np.log(product), 1.0
        else:
            total += count * np.log(chance)
        work.posterior[record] = other = other / chance
        exposed[0, survived] += count * (1 - other)
        exposed[1, survived] += count * other
        onsets[0, survived] += count * (1 - other) * onset[record]
        onsets[1, survived] += count * other * onset[record]
    for genotype in range(2):
        for age in range(len(problem.free)):
            work.tallies[2, genotype, age] = onsets[genotype, age] * (1 - hazard[genotype, age])
    return total + np.log(product)


@compiled
def _tally_logs(problem: Problem, effect: Floats, effect_gradient: Floats, work: Work) -> float:
    """Any case. A covariate multiplies minus the log survival, so hazards are proportional in both forms."""
    share, passed, onset, covariates, weight = (
        problem.share,
        problem.passed,
        problem.onset,
        problem.covariates,
        problem.weight,
    )
    discrete, slope, cumulative = problem.discrete, work.slope, work.cumulative
    exposed, onsets, onset_score = work.tallies[0], work.tallies[1], work.tallies[2]
    jump = np.empty_like(slope)
    for genotype in range(2):
        for age in range(len(problem.free)):
            odds = np.exp(min(work.predictor[genotype, age], 500.0))
            jump[genotype, age], slope[genotype, age] = (
                (np.log1p(odds), odds / (1 + odds)) if discrete else (odds, odds)
            )
            cumulative[genotype, age + 1] = cumulative[genotype, age] + jump[genotype, age]

    total, log_chance, by_predictor, by_effect = 0.0, np.empty(2), np.empty(2), np.empty(2)
    for record in range(len(share)):
        if weight[record] == 0:
            continue
        log_ratio = 0.0
        for covariate in range(len(effect)):
            log_ratio += covariates[record, covariate] * effect[covariate]
        ratio = np.exp(log_ratio)
        age = passed[record] - 1
        survived = passed[record] - (onset[record] and discrete)
        for genotype in range(2):
            log_chance[genotype] = by_effect[genotype] = -ratio * cumulative[genotype, survived]
            if onset[record] and not discrete:
                log_chance[genotype] += work.predictor[genotype, age] + log_ratio
                by_predictor[genotype] = 1.0
                by_effect[genotype] += 1.0
            elif onset[record]:
                chance = max(-np.expm1(-ratio * jump[genotype, age]), 1e-300)
                log_chance[genotype] += np.log(chance)
                by_predictor[genotype] = ratio * slope[genotype, age] * (1 - chance) / chance
                by_effect[genotype] += ratio * jump[genotype, age] * (1 - chance) / chance

        other = share[record]
        if other == 0 or other == 1:
            total += weight[record] * log_chance[int(other)]
        else:
            likelier = int(log_chance[1] > log_chance[0])
            odds = np.exp(log_chance[1 - likelier] - log_chance[likelier])
            base_part, other_part = ((1 - other) * odds, other) if likelier else (1 - other, other * odds)
            total += weight[record] * (log_chance[likelier] + np.log(base_part + other_part))
            other = other_part / (base_part + other_part)
        work.posterior[record] = other
        for genotype in range(2):
            count = weight[record] * (other if genotype else 1 - other)
            exposed[genotype, survived] += count * ratio
            if onset[record]:
                onsets[genotype, age] += count
                onset_score[genotype, age] += count * by_predictor[genotype]
            for covariate in range(len(effect)):
                effect_gradient[covariate] += count * by_effect[genotype] * covariates[record, covariate]
    return total
