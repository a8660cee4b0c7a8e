"""Age-specific disease risk (penetrance) from family studies.

The names in ``__all__``, here and in ``famrisk.bayes`` and ``famrisk.simulate``, are the public interface. Other
submodules are internal.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING, Any

from famrisk._errors import DataError, FamriskWarning
from famrisk._version import __version__
from famrisk.estimators.registry import MODELS as _MODELS

if TYPE_CHECKING:
    from famrisk import bayes as bayes
    from famrisk import simulate as simulate
    from famrisk.estimators.likelihood.parametric import Parametric as Parametric
    from famrisk.estimators.likelihood.pedigree import PedigreeLikelihood as PedigreeLikelihood
    from famrisk.estimators.likelihood.two_stage import TwoStage as TwoStage
    from famrisk.estimators.nonparametric.binomial_mle import BinomialMLE as BinomialMLE
    from famrisk.estimators.nonparametric.cwls import CWLS as CWLS
    from famrisk.estimators.nonparametric.empava.model import EMPAVA as EMPAVA
    from famrisk.estimators.nonparametric.gee import GEE as GEE
    from famrisk.estimators.nonparametric.npmle.model import NPMLE as NPMLE
    from famrisk.estimators.nonparametric.one_per_family.model import BLRE as BLRE
    from famrisk.estimators.nonparametric.one_per_family.model import BQIF as BQIF
    from famrisk.estimators.nonparametric.sieve.model import Sieve as Sieve
    from famrisk.estimators.nonparametric.wls import WLS as WLS
    from famrisk.io.reading import from_frame as from_frame
    from famrisk.io.reading import read as read
    from famrisk.model.criteria import with_ascertainment as with_ascertainment
    from famrisk.report.folder import write_report as write_report
    from famrisk.results.results import Results as Results
    from famrisk.storage.saving import load as load
    from famrisk.storage.saving import save as save
    from famrisk.study.genotype_probs import with_genotype_probs as with_genotype_probs
    from famrisk.workflow.comparing import compare as compare

# Imported on first use, so that `famrisk --help` does not wait for the scientific stack.
_HOMES = {
    "Results": "famrisk.results.results",
    "compare": "famrisk.workflow.comparing",
    "from_frame": "famrisk.io.reading",
    "load": "famrisk.storage.saving",
    "read": "famrisk.io.reading",
    "save": "famrisk.storage.saving",
    "with_ascertainment": "famrisk.model.criteria",
    "with_genotype_probs": "famrisk.study.genotype_probs",
    "write_report": "famrisk.report.folder",
    **{entry.class_name: entry.module for entry in _MODELS.values()},
}

# These stay out of `__all__`, so that `from famrisk import *` does not load PyMC.
_SUBPACKAGES = ("bayes", "simulate")

__all__ = ["DataError", "FamriskWarning", "__version__"]
if not TYPE_CHECKING:
    __all__ += sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name in _SUBPACKAGES:
        return _import_module(f"famrisk.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'famrisk' has no attribute {name!r}")
    return getattr(_import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted([*__all__, *_SUBPACKAGES])
