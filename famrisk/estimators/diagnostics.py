"""What any fit should tell its user, whichever model made it."""

import numpy as np

from famrisk._errors import DataError, listing
from famrisk._messages import Text
from famrisk.data.selection import Selection
from famrisk.inference.estimates import Estimates
from famrisk.results.record import Record

_FEW_FAMILIES = 15


def check_identified(estimates: Estimates, selection: Selection, by: str | None) -> None:
    _refuse_strata([bool(np.isinf(curves.end).all()) for curves in estimates.strata], selection, by)


def check_distinguishable(selection: Selection, by: str | None) -> None:
    """A distribution's form could separate any mixture, but only by an assumption that nothing can check."""
    spreads = [np.linalg.eigvalsh(each.prob.T @ each.prob / len(each))[0] for each in selection.strata()]
    known = [each.genotypes_known for each in selection.strata()]
    _refuse_strata([spread < 1e-12 and not sure for spread, sure in zip(spreads, known, strict=True)], selection, by)


def _refuse_strata(faulty: list[bool], selection: Selection, by: str | None) -> None:
    if not any(faulty):
        return
    problems = []
    for is_faulty, sample, group in zip(faulty, selection.strata(), selection.groups or [""], strict=True):
        if is_faulty:
            prob = sample.prob
            same = ", ".join(f"{label} {value:.3g}" for label, value in zip(selection.genotypes, prob[0], strict=True))
            cause = (
                f"everyone has the same genotype probabilities ({same})"
                if np.ptp(prob, axis=0).max() < 1e-5
                else f"the genotype probabilities vary too little for {prob.shape[1]} genotypes"
            )
            remedy = f", or leave that {by} out with --where (Python: where=)" if by else ""
            problems.append(
                f"The curves cannot be told apart{f' for {by} {group}' if by else ''}: {cause}. Add people with "
                f"other probabilities, such as tested relatives or relatives of non-carriers{remedy}."
            )
    raise DataError(*problems)


def _prefixes(record: Record) -> list[str]:
    return [f"{record.by} {group}: " for group in record.groups] or [""]


def notes(record: Record, estimates: Estimates) -> list[Text]:
    strata = zip(_prefixes(record), estimates.strata, strict=True)
    return [prefix + note for prefix, curves in strata for note in curves.notes(record.curves)]


def warnings(record: Record, estimates: Estimates, asked_cov_type: str) -> list[Text]:
    found: list[Text] = []
    for prefix, curves in zip(_prefixes(record), estimates.strata, strict=True):
        own = curves.warnings(record.curves)
        if not curves.sample.onset.any():
            own.append(
                "No onsets: every risk is 0, and only the upper limits say anything. Check how 'affected' is coded."
            )
        if not curves.converged:
            own.append("The fit did not converge, so its estimates may be wrong. Try WLS, which needs no iteration.")
        found += [prefix + message for message in own]
    return found + limit_warnings(record, estimates, asked_cov_type)


def limit_warnings(record: Record, estimates: Estimates, asked_cov_type: str) -> list[Text]:
    found: list[Text] = []
    names, estimated = np.array(record.series_names, dtype=object), np.isfinite(estimates.end)
    if not estimated.all():
        found.append(
            f"No estimate for {listing(names[~estimated].tolist())}: the genotype probabilities do not determine it."
        )
    if record.cov_type != asked_cov_type and record.nobs > 1:
        found.append(
            "Everyone is in one family, so the standard errors treat people as independent, and may be too small."
        )
    if not estimates.has_errors:
        found.append(
            "This estimator has no formula for standard errors. Ask for a bootstrap with --boot (Python: n_boot=)."
        )
    if (single := np.isnan(estimates.df) & estimated).any():
        found.append(
            f"No limits for {listing(names[single].tolist())}: it rests on one family. To treat relatives as "
            "independent, use --cov-type independent (Python: cov_type='independent')."
        )
    if (few := estimates.df < _FEW_FAMILIES - 1).any() and record.n_families < record.nobs:
        found.append(
            f"Limits are rough for {listing(names[few].tolist())}: in effect, fewer than {_FEW_FAMILIES} "
            "families inform them."
        )
    if failed := estimates.n_failed:
        found.append(
            f"{failed:,} of {record.n_boot:,} resamples failed, by lacking a genotype or by not converging. The limits "
            "rest on the others."
        )
    return found
