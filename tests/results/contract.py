"""The models that the contract's tests run over: every one in the registry, and some with other options."""

from famrisk.estimators.registry import MODELS, model_class

AGES = [50, 60, 70]
FOUR = ["estimate", "se", "lower", "upper"]

_NEEDED = {"pedigree": {"allele_freq": 0.01}}
# Options under which a model is, in effect, another estimator.
_OTHERS = [("npmle", {"type": 2}), ("wls", {"estimator": "ind"}), ("parametric", {"dist": "gamma"})]
VARIANTS = [*((name, _NEEDED.get(name, {})) for name in MODELS), *_OTHERS]
SMOOTH = [variant for variant in VARIANTS if model_class(variant[0])._corrects_for_cases]
STEPS = [variant for variant in VARIANTS if variant not in SMOOTH]


def assert_ordered(table, low=0, high=1):
    assert list(table.data_vars) == FOUR
    assert ((low <= table["lower"]) & (table["lower"] <= table["estimate"])).all()
    assert ((table["estimate"] <= table["upper"]) & (table["upper"] <= high)).all()
    assert (table["lower"] < table["upper"]).all()
