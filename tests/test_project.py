"""The manual's examples run, imports run one way, and the code says what it does."""

import ast
import doctest
import inspect
import re
import warnings
from pathlib import Path

import pytest

import sabre_xp
from sabre_xp import Seriation, SeriationWarning, estimators, metrics, models, paper

ROOT = Path(__file__).parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").glob("*.md"))]
LAYERS = """
    _errors _files _options _progress _orders _estimate _arrange _backend _kernels _robinson
    _path _chunked _matrix _table _input _paper _engine _result _read _api models metrics paper
    estimators _cli __main__
"""
STEPS = """
    constants isotonic graph summarise propose shapes refine anneal assess data levels choose
    seriate
"""
METHODS = [name for name, value in vars(Seriation).items() if callable(value) and name[0] != "_"]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.M)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_and_links_lead_somewhere(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = page.read_text(encoding="utf-8")
    examples = "\n".join(re.findall(r"```pycon\n(.*?)```", text, re.S))
    test = doctest.DocTestParser().get_doctest(examples, {}, page.name, str(page), 0)
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always", SeriationWarning)
        assert doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test).failed == 0
    marked = [at for at, example in enumerate(test.examples) if "# warns" in example.source]
    warning = {each.filename for each in said if each.category is SeriationWarning}
    assert warning == {f"<doctest {page.name}[{at}]>" for at in marked}
    assert "```python" not in text, "write examples as pycon, so that they run"
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        assert not anchor or anchor in anchors(linked), anchor


@pytest.mark.parametrize("name", METHODS)
def test_each_method_of_a_result_has_an_example_that_runs(name):
    """Pytest passes these over, as the class gives the package as its module."""
    (test,) = doctest.DocTestFinder().find(getattr(Seriation, name), globs={})
    failed, attempted = doctest.DocTestRunner().run(test)
    assert attempted > failed == 0


def test_the_reference_and_the_citation_are_current():
    reference = (ROOT / "docs/reference.md").read_text()
    modules = [path.stem for path in (ROOT / "sabre_xp").iterdir() if path.suffix in ("", ".py")]
    public = {name for name in [*sabre_xp.__all__, *modules] if name[0] != "_"}
    assert set(re.findall(r"^::: sabre_xp\.(\w+)", reference, re.M)) == public
    assert f"version: {sabre_xp.__version__}\n" in (ROOT / "CITATION.cff").read_text()


def public_functions():
    modules = [sabre_xp, estimators, metrics, models, paper]
    members = [getattr(module, name) for module in modules for name in module.__all__]
    methods = [*vars(Seriation).values(), *vars(estimators.Seriator).values()]
    functions = filter(inspect.isfunction, members + methods)
    return [each for each in functions if not each.__name__.startswith("_")]


@pytest.mark.parametrize("function", public_functions(), ids=lambda each: each.__qualname__)
def test_each_public_function_lists_its_parameters_and_what_it_returns(function):
    text, signature = inspect.getdoc(function), inspect.signature(function)
    section = text.partition("Parameters\n---")[2].partition("\n\n")[0]
    entries = re.findall(r"^[\w*][\w*, ]*", section, re.M)
    listed = set(re.findall(r"\w+", " ".join(entries)))
    assert listed == set(signature.parameters) - {"self"}
    assert ("Returns\n---" in text) == (signature.return_annotation is not None)


def imported_by(path, package):
    """The top-level parts of a package, and the outside libraries, that a file in it imports."""
    depth = len(path.relative_to(package).parts)
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.level in (0, depth):
            yield from [node.module.split(".")[0]] if node.module else (a.name for a in node.names)


@pytest.mark.parametrize(("folder", "names"), [("sabre_xp", LAYERS), ("sabre_xp/_engine", STEPS)])
def test_imports_run_one_way(folder, names):
    package, layers = ROOT / folder, names.split()
    for path in package.rglob("*.py"):
        layer = path.relative_to(package).parts[0].removesuffix(".py")
        imported = set(imported_by(path, package))
        if layer != "__init__":
            assert not imported & set(layers[layers.index(layer) + 1 :]), path
        assert "cupy" not in imported or path.name == "cuda.py", path


def test_every_function_and_class_has_a_docstring():
    """Ruff checks what a docstring says, but asks for one only where a name is public."""
    lacking = [
        f"{path.name}: {node.name}"
        for path in (ROOT / "sabre_xp").rglob("*.py")
        for node in ast.parse(path.read_text(encoding="utf-8")).body
        if isinstance(node, ast.FunctionDef | ast.ClassDef) and not ast.get_docstring(node)
    ]
    assert not lacking
