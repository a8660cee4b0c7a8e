"""What a likelihood cannot do, or can do only roughly, with deaths, unknown ages or sampling weights."""

from famrisk._messages import DataError, Message, Remedy, Text, listing
from famrisk.estimators.likelihood.settings import LikelihoodSettings
from famrisk.model.families import Families


def check_options(settings: LikelihoodSettings) -> None:
    if settings.competing and settings.missing_ages:
        raise DataError("A likelihood takes competing or missing_ages, but not both. WLS, EMPAVA and Sieve take both.")
    for name in settings.background.estimated if settings.sampling_weight else ():
        raise DataError.saying(
            "The limits and the test of an estimated SD do not hold under sampling weights. Give the SD, as with ",
            Remedy(**{name: 1.0}),
            ".",
        )


def check_weights(families: Families, settings: LikelihoodSettings) -> None:
    """Only a sum over independent people can give each their own weight."""
    is_selected = bool(families.needed.any() or getattr(settings, "absent", None))
    if families.own_weight is not None and (families.pedigrees is not None or settings.background or is_selected):
        raise DataError(
            f"This likelihood is of whole families, and {settings.sampling_weight!r} differs within some. Give each "
            "family one weight. Each person can have their own in WLS, EMPAVA, Sieve and Turnbull; and in Parametric, "
            "with no frailty or rule about cases."
        )


def check_errors(families: Families, clustered: bool, bootstrap: str | None) -> None:
    if families.weight is not None and not clustered:
        raise DataError.saying(
            "A likelihood's own errors do not hold under sampling weights. They need several families, and ",
            Remedy(cov_type="family"),
            ".",
        )
    if bootstrap == "parametric" and families.complications:
        raise DataError.saying(
            f"The parametric bootstrap cannot simulate {listing(families.complications)}. Redraw families, with ",
            Remedy(bootstrap="family"),
            ".",
        )


def deaths_under_selection(families: Families) -> list[Text]:
    if families.histories.died is None or not (families.needed > 0).any() or families.pedigrees is not None:
        return []
    return [
        Message(
            "Families chosen for their cases tend to be those whose members lived longer, so crude risks from their "
            "own deaths can be too high. A life table avoids that: ",
            Remedy(kind="crude", mortality="FILE"),
            ".",
        )
    ]
