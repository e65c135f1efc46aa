"""Programs and files that were made for a released version keep working."""

import inspect
import re
from functools import reduce

import pytest

import sabre_xp
from sabre_xp._cli.arguments import parser
from sabre_xp._cli.main import main

# As in commit 6156bf6. A later release adds lines, and changes none.
CALLS = """
Seriation.interval(self, level=0.95)
Seriation.reorder(self, M)
Seriation.plot(self, A)
sabre(A, *, method='auto', backend=None, kind='similarity', sigma=None, deltas=None,
    split='thirds', seed=0, progress=None)
similarity(X, *, metric='cosine', backend=None)
metrics.anti_robinson_events(A, order=None, *, kind='similarity')
metrics.frobenius(rank, truth, F)
metrics.kendall(rank, truth)
metrics.l1(rank, truth)
metrics.max_error(rank, truth)
metrics.path_length(A, order=None, *, kind='similarity')
metrics.two_sum(A, order=None, *, kind='similarity')
models.approximate_permutation(n, zeta=0, *, seed=0)
models.average_lipschitz(F, r=0.25, *, truth=None)
models.band(width=0.05)
models.bell(width=0.1)
models.bi_lipschitz(F)
models.blocks(count=4)
models.error_bound(n, sigma, alpha)
models.is_robinson(F, *, strict=False)
models.jump(alpha=0.5, drop=0.3, at=0.2)
models.linear(alpha=1.0)
models.plant(kernel, n, *, noise='gaussian', sigma=0.1, intensity=1.0,
    truth=None, seed=0, dtype='float64', backend=None)
models.plant_block(kernel, truth, rows, columns, *, noise='gaussian', sigma=0.1,
    intensity=1.0, seed=0, dtype='float64')
models.plant_sparse(kernel, n, degree, *, seed=0)
models.plateaus(length=2)
models.power_law(places=4.0)
models.product()
models.signal(kernel, n, *, dtype='float64', backend=None)
models.spacing(truth)
models.vanishing()
models.warped(width=0.25)
models.widening(width=0.1)
paper.aggregate_bisections(D, delta1, delta2, delta3)
paper.estimate_distance(A, subset=None)
paper.positions(H)
paper.reevaluate_comparisons(H, D, A, sigma, delta4, *, split='thirds',
    parts=None, seed=0)
paper.theorem_deltas(n, zeta=0)
"""
# As in version 0.2.0.
CALLS += """
Seriation.linkage(self, A)
Seriation.place(self, new, level=0.95)
Seriation.plot(self, A, *, ax=None, cmap=None)
Seriation.reversed(self)
Seriation.save(self, path)
Seriation.to_frame(self)
estimators.Seriator(*, treat_as='auto', metric=None, shape='auto', start=None, before=None,
    backend=None, seed=0)
load(path)
sabre(A, *, method='auto', backend=None, kind='similarity', sigma=None, deltas=None,
    split='thirds', seed=0, progress=None, shape='auto', metric=None, treat_as='auto', start=None,
    before=None)
"""
# As in version 0.3.0.
CALLS += """
Seriation.interpolate(self, known, level=0.95)
Seriation.pseudotime(self)
paper.calibrate(D)
paper.reevaluate_comparisons(H, D, A, sigma, delta4, *, split='thirds',
    parts=None, seed=0, kappa=5)
sabre(A, *, method='auto', backend=None, kind='similarity', sigma=None, deltas=None,
    split='thirds', seed=0, progress=None, shape='auto', metric=None, treat_as='auto', start=None,
    before=None, kappa=None)
"""
# As in version 0.4.0.
CALLS += """
Seriation.plot(self, A, *, ax=None, cmap=None, columns=True)
Seriation.reorder(self, M, *, columns=True)
paper.calibrate_kappa(n, *, split='thirds')
paper.estimate_sigma(A, order)
"""
FIELDS = {
    "Seriation": "order rank position labels method backend sigma deltas reliable",
    "models.Planted": "matrix truth",
}
DEFAULTS = {
    "order FILE": {
        "table": False,
        "absent": "zero",
        "method": "auto",
        "kind": "similarity",
        "split": "thirds",
        "seed": 0,
    }
    | dict.fromkeys(["output", "plot", "metric", "key", "layout", "header", "labels", "delimiter"])
    | dict.fromkeys(["decimal", "encoding", "skip_rows", "backend", "sigma", "deltas", "progress"]),
    "demo": {"n": 600, "sigma": 0.3, "seed": 0, "backend": None, "plot": None},
    "info": {"check": False, "n": 1500},
}
FLAGS = """
order F -o a --output a --plot a --table --key a --delimiter tab --encoding a --skip-rows 1
order F --header --no-header --labels --no-labels --progress --no-progress --sigma 1 --seed 1
order F --deltas 1,2,3,4 --deltas theorem --decimal . --decimal , --absent zero --absent missing
order F --metric cosine --metric correlation --metric dot --metric jaccard --metric euclidean
order F --metric manhattan --layout square --layout lower --layout upper --layout strict-lower
order F --layout strict-upper --layout pairs --method auto --method adaptive --method landmark
order F --method paper --backend numpy --backend cupy --backend auto --kind similarity
order F --kind distance --split thirds --split leave-out
order F --start a --start b --before a --save a --treat-as counts --shape circle --details
order F --kappa 0.5 --method path --known a
order F --method clusters
demo -n 1 --sigma 1 --seed 1 --backend auto --plot a
info --check -n 1
"""


def public(name):
    return reduce(getattr, name.split("."), sabre_xp)


@pytest.mark.parametrize(("name", "listed"), re.findall(r"(\S+?)\((.*?)\)", CALLS, re.S))
def test_parameters_keep_their_names_places_and_defaults(name, listed):
    released = list(
        inspect.signature(eval(f"lambda {' '.join(listed.split())}: 0")).parameters.values()
    )
    now = inspect.signature(public(name)).parameters.values()
    now = [parameter.replace(annotation=parameter.empty) for parameter in now]
    assert now[: len(released)] == released
    assert all(added.default is not added.empty for added in now[len(released) :])


def test_classes():
    for name, fields in FIELDS.items():
        assert (
            list(inspect.signature(public(name)).parameters)[: len(fields.split())]
            == fields.split()
        )
    assert issubclass(sabre_xp.InputError, ValueError)
    assert issubclass(sabre_xp.BackendError, RuntimeError)
    assert issubclass(sabre_xp.SeriationWarning, UserWarning)
    assert repr(sabre_xp.sabre([[0, 1], [1, 0]])) == (
        "Seriation(n=2, method='adaptive', backend='numpy', sigma=0, reliable=True)"
    )


def test_flags():
    for command, defaults in DEFAULTS.items():
        assert vars(parser().parse_args(command.split())).items() >= defaults.items()
    for line in FLAGS.strip().splitlines():
        assert parser().parse_args(line.split()).command == line.split()[0]


def test_the_output_file_is_of_format_version_1(tmp_path):
    (tmp_path / "in.csv").write_text(",a,b,=c\na,0,1,5\nb,1,0,4\n=c,5,4,0\n")
    assert main(["order", str(tmp_path / "in.csv"), "-o", str(tmp_path / "out.csv")]) == 0
    assert (tmp_path / "out.csv").read_bytes() == (
        b"item,rank,position,low,high\na,0,0.0,0,0\n'=c,1,1.0,1,1\nb,2,2.0,2,2\n"
    )
