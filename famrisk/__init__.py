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
    from famrisk._storage import load as load
    from famrisk._storage import save as save
    from famrisk.data.ascertainment import with_ascertainment as with_ascertainment
    from famrisk.data.genotype_probs import with_genotype_probs as with_genotype_probs
    from famrisk.data.reading import from_frame as from_frame
    from famrisk.data.reading import read as read
    from famrisk.estimators.binomial_mle import BinomialMLE as BinomialMLE
    from famrisk.estimators.comparing import compare as compare
    from famrisk.estimators.cwls import CWLS as CWLS
    from famrisk.estimators.empava import EMPAVA as EMPAVA
    from famrisk.estimators.gee import GEE as GEE
    from famrisk.estimators.npmle import NPMLE as NPMLE
    from famrisk.estimators.one_per_family import BLRE as BLRE
    from famrisk.estimators.one_per_family import BQIF as BQIF
    from famrisk.estimators.parametric import Parametric as Parametric
    from famrisk.estimators.pedigree import PedigreeLikelihood as PedigreeLikelihood
    from famrisk.estimators.sieve import Sieve as Sieve
    from famrisk.estimators.two_stage import TwoStage as TwoStage
    from famrisk.estimators.wls import WLS as WLS
    from famrisk.report.folder import write_report as write_report
    from famrisk.results.results import Results as Results

# Imported on first use, so that `famrisk --help` does not wait for the scientific stack.
_HOMES = {
    "Results": "famrisk.results.results",
    "compare": "famrisk.estimators.comparing",
    "from_frame": "famrisk.data.reading",
    "load": "famrisk._storage",
    "read": "famrisk.data.reading",
    "save": "famrisk._storage",
    "with_ascertainment": "famrisk.data.ascertainment",
    "with_genotype_probs": "famrisk.data.genotype_probs",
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
