"""Damaged files end in a study or a DataError, and so does whatever is then done with the study."""

import contextlib
import gzip
import os
import random
import re

import numpy as np
import pytest

import famrisk as fr
from famrisk.io.formats import delimited
from famrisk.io.reading import examine
from famrisk.study.checking import check_analysis, overview
from famrisk.study.recording import Recording
from tests import designs
from tests.io.samples import AGES, FAM, LINKAGE, PED, boadicea, canrisk
from tests.io.test_files import CLEAN, SEMICOLONS, VARIANTS

pytestmark = pytest.mark.heavy

ROUNDS = int(os.environ.get("FAMRISK_FUZZ_ROUNDS", 80))
PEDIGREES = designs.pedigrees(np.random.default_rng(0), 2).assign(mz_twin=0, entry_age=1).to_csv(index=False)
RELATIONS = (
    "family,relation,proband_genotype,genotype,onset_age,last_age,affected\n"
    "A,self,carrier,,40,50,1\nA,parent,carrier,noncarrier,,70,0\nA,sibling,carrier,,45,50,1\nB,cousin,noncarrier,,,60,0\n"
)
SEEDS = {
    "csv": (CLEAN, {}),
    "semicolons": (SEMICOLONS, {}),
    "probabilities": ("age\taffected\tprob_a\tprob_b\n40\t1\t1\t0\n50\t0\t.5\t.5\n60\t1\t0\t1\n", {}),
    "pedigrees": (PEDIGREES, {}),
    "relations": (RELATIONS, {}),
    "preset": ("t,delta,r,genes,set\n40,1,1,2,1\n50,0,2,1,2\n60,0,3,3,3\n", {"preset": "kin.cohort"}),
    "fam": (FAM, {"age_table": AGES}),
    "ped": (PED, {"marker": 2, "variant_allele": "T", "age_table": AGES}),
    "linkage": (LINKAGE, {"preset": "linkage", "variant_allele": "2"}),
    "canrisk": (canrisk(), {"disease": "OC"}),
    "boadicea": (boadicea(), {}),
    "gzip": (gzip.compress(CLEAN.encode(), mtime=0), {}),
    "workbook": (VARIANTS["workbook"], {}),
}
TOKENS = [
    *[b"", b" ", b",", b";", b"\t", b"\n", b"\r", b'"', b"\x00", b"\xff", b"#", b":", b"%", b".", b"-", "²".encode()],
    *b"0 1 2 -9 1e999 1e300 1e-320 nan NA AU 12.0 0,5 999".split(),
    *b"age family id father genotype person prob_ homozygous self".split(),
    b"9" * 5000,
]


def damaged(content, rng):
    content = content if isinstance(content, bytes) else content.encode()
    for _ in range(rng.choice([1, 1, 2, 5])):
        parts = re.split(rng.choice([rb"([,;\s])", rb"([,;\s])", rb"(\n)", rb"(?s)(.)"]), content)
        at = rng.randrange(len(parts))
        other = rng.choice([rng.choice(TOKENS), rng.choice(TOKENS), rng.choice(parts), b""])
        parts[at : len(parts) if rng.random() < 0.05 else at + rng.randrange(2)] = [other]
        content = b"".join(parts)
    return content


@pytest.mark.parametrize("name", SEEDS)
def test_damaged_files(write, monkeypatch, name):
    rng, refused = random.Random(name), 0
    for _ in range(ROUNDS):
        monkeypatch.setattr(delimited, "LARGE", rng.choice([0, 1 << 20]))
        content, options = SEEDS[name]
        if "age_table" in options:
            options = options | {"age_table": write(damaged(AGES, rng) if rng.random() < 0.5 else AGES, "ages.csv")}
        path = write(damaged(content, rng))
        with contextlib.suppress(fr.DataError):
            study, findings = examine(path, **options)
            check_analysis(study, findings, Recording())
            overview(study)
        try:
            study = fr.read(path, **options)
        except fr.DataError:
            refused += 1
            continue
        with contextlib.suppress(fr.DataError):
            study = fr.with_genotype_probs(study, allele_freq=0.01)
        with contextlib.suppress(fr.DataError):
            results = rng.choice([fr.WLS, fr.EMPAVA, fr.Sieve])(study).fit(n_boot=rng.choice([0, 4]), seed=1)
            estimate = results.risk()["estimate"]
            assert ((estimate >= 0) & (estimate <= 1) | estimate.isnull()).all()
            results.test_equal(n_resamples=9)
    assert refused > 0
