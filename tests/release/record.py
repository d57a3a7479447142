"""Record what a release promises: its interface, its models, pickled and saved, and worksheets.

Run it once for each release, with that release's gpcore on the path:

    PYTHONPATH=CHECKOUT python tests/release/record.py CHECKOUT tests/samples/release-NAME
"""

import argparse
import ast
import csv
import doctest
import functools
import importlib
import inspect
import json
import pickle
import pkgutil
import re
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np

import gpbook.study
import gpcore
from gpcore.cli import main as command
from gpcore.kernels import Matern

COMMANDS = ("fit", "predict", "book", "handout", "grade", "pdf", "study")
EXPORTING = "kernels plots sklearn notebook interactive exercises tables study".split()  # noqa: SIM905
SAVED = ("split", "extended", "input_transform", "calibrated", "conditioned", "averaged")
WORKSHEETS = ("02_parameters.ipynb", "25_own_data.ipynb")
PACKAGES = ("gpcore", "gpbook")
NEW = [[0.2, 0.7], [0.55, 0.35], [0.9, 0.1]]


def signature(value):
    """List the name, kind and default of each parameter. A default is shown only if it is plain."""

    def default(parameter):
        if parameter.default is parameter.empty:
            return "required"
        try:
            return repr(ast.literal_eval(repr(parameter.default)))
        except (ValueError, SyntaxError):
            return "optional"

    parameters = inspect.signature(value).parameters.values()
    return [[p.name, p.kind.name, default(p)] for p in parameters]


def members(kind):
    """Name the attributes and fields of a class that gpcore defines."""
    ours = [base for base in kind.__mro__ if base.__module__.startswith(PACKAGES)]
    names = {name for base in ours for name in (*vars(base), *inspect.get_annotations(base))}
    return {name for name in names if not name.startswith("_") or name == "__call__"}


@functools.cache
def parsers():
    """Return the parser of each command and of each of its actions."""
    from gpcore.cli import _parser

    def below(words, parser):
        yield words, parser
        for action in parser._actions:
            if isinstance(action, argparse._SubParsersAction):
                for word, inner in action.choices.items():
                    yield from below(f"{words} {word}", inner)

    found = {"gpcore": _parser(None)}
    for name in COMMANDS:
        everything = below("gpcore", _parser(name))
        found |= {words: parser for words, parser in everything if words.split()[1:2] == [name]}
    return found


def options(parser):
    """Describe each option by its flag, and each positional argument by its place."""
    positional = [action for action in parser._actions if not action.option_strings]
    return {
        flag: {"nargs": a.nargs, "required": a.required, "choices": sorted(a.choices or ())}
        for a in parser._actions
        for flag in a.option_strings or [f"argument {positional.index(a) + 1}"]
    }


def notebook_parameters(root):
    from gpcore.book.parameters import defaults

    return {path.stem: sorted(defaults(path)) for path in sorted(root.glob("notebooks/*.ipynb"))}


def behaviour(model):
    """Return what a model or an estimator prints and predicts."""
    gp = getattr(model, "model_", model)
    if gp is model:
        mean, std = gp.predict(NEW).mean, gp.predict(NEW).std
    else:
        mean, std = model.predict(NEW, return_std=True)
    return {"text": str(gp), "html": gp._repr_html_(), "mean": mean.tolist(), "std": std.tolist()}


def refitted(model):
    """Fit again without the first point, or with all if the noise is per point."""
    gp = getattr(model, "model_", model)
    rows = slice(0 if np.ndim(gp.noise_variance) else 1, None)
    X, y = gp.X[rows], gp.y[rows]
    try:
        new = gp.refit(X, y) if gp is model else model.fit(X, y).model_
    except ValueError as error:
        return {"refused": str(error)}
    if isinstance(new, gpcore.AveragedProcess):  # its draws are no promise
        return {"averaged": True, "names": [*(new.input_names or ()), new.output_name]}
    return {
        "value": new.criterion_value,
        "kernel": [type(new.kernel).__name__, new.kernel.product, len(new.report.comparison)],
        "settings": [new.trend, new.criterion, new.report.noise, *new.report.at_bounds],
        "names": [*(new.input_names or ()), new.output_name],
    }


def _documents(root):
    """Yield the code and the whole text of each notebook and page."""
    for path in sorted(root.glob("notebooks/*.ipynb")):
        cells = json.loads(path.read_bytes())["cells"]
        code = ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]
        yield "\n".join(code), "\n".join("".join(cell["source"]) for cell in cells)
    for path in sorted([*root.glob("*.md"), *root.glob("book/**/*.md")]):
        text = path.read_text(encoding="utf-8")
        code = re.findall(r"(?ms)^```python\n(.*?)^```$", text)
        for block in re.findall(r"(?ms)^```pycon\n(.*?)^```$", text):
            code += [example.source for example in doctest.DocTestParser().get_examples(block)]
        yield "\n".join(code), text


def _mentioned(code, text):
    """Yield every dotted name that begins with a package of ours, or with something from one."""
    bound = {package: package for package in PACKAGES}
    for node in ast.walk(ast.parse(re.sub(r"(?m)^(\s*)[%!].*", r"\1pass", code))):
        if isinstance(node, ast.ImportFrom) and node.module.startswith(PACKAGES):
            bound |= {a.asname or a.name: f"{node.module}.{a.name}" for a in node.names}
    yield from bound.values()
    for first, rest in re.findall(r"(?<![\w.])(\w+)((?:\.[A-Za-z]\w*)+)", text):
        if first in bound:
            yield bound[first] + rest


def _names(root):
    documents = list(_documents(root))
    text = "\n".join(text for _, text in documents)
    wanted = {name for document in documents for name in _mentioned(*document)}
    for module in ("gpcore", *(f"gpcore.{part}" for part in EXPORTING)):
        wanted |= {f"{module}.{name}" for name in importlib.import_module(module).__all__}
    words, found = set(re.findall(r"\w+", text)) | {"__call__"}, {}
    for name in wanted:
        path, *parts = name.split(".")
        value = importlib.import_module(path)
        for part in parts:
            if not inspect.ismodule(value):
                break
            try:
                value, path = pkgutil.resolve_name(f"{path}.{part}"), f"{path}.{part}"
            except AttributeError:  # a variable that shares a module's name
                break
        # The reference writes Name() for a class that only the library constructs.
        constructed = callable(value) and f"autoclass:: {path}()" not in text
        found[path] = {"signature": signature(value)} if constructed else {}
        if inspect.isclass(value):
            found[path]["members"] = {
                m: signature(method) if callable(method := getattr(value, m, 0)) else None
                for m in sorted(members(value))
                if m in words or ".study" not in path
            }
    return dict(sorted(found.items()))


def _study_modules():
    """What each module of the study defines. Two files run only as programs."""
    found = {}
    for _, name, _ in pkgutil.walk_packages(gpbook.study.__path__, "gpbook.study."):
        if not name.endswith(("__main__", "worker")):
            members = vars(importlib.import_module(name)).items()
            own = [key for key, value in members if getattr(value, "__module__", "") == name]
            found[name] = sorted(key for key in own if not key.startswith("_"))
    return found


def marks(worksheets, out):
    """Mark a folder of worksheets as one student's, and return the exercises that passed."""
    shutil.copytree(worksheets, out / "class" / "ada")
    assert not command(["grade", str(out / "class"), "--out", str(out / "marks.csv")])
    with (out / "marks.csv").open(encoding="utf-8-sig", newline="") as file:
        (row,) = csv.DictReader(file)
    return [name for name, mark in row.items() if name.startswith("Ex") and mark == "1"]


def _worksheets(folder):
    """Keep some answered worksheets, without their outputs, and return their marks."""
    folder.mkdir()
    with tempfile.TemporaryDirectory() as scratch:
        assert not command(["handout", "--solutions", "--out", f"{scratch}/handout"])
        for name in WORKSHEETS:
            notebook = json.loads(Path(scratch, "handout", "notebooks", name).read_bytes())
            for cell in notebook["cells"]:
                cell |= {"outputs": []} if cell["cell_type"] == "code" else {}
            (folder / name).write_text(json.dumps(notebook), encoding="utf-8")
        return {folder.name: marks(folder, Path(scratch))}


def _models():
    from gpcore.sklearn import GPRegressor

    rng = np.random.default_rng(0)
    X = rng.uniform(size=(24, 2))
    y = np.sin(6 * X[:, 0]) * np.cos(4 * X[:, 1])
    noisy = y + 0.1 * rng.standard_normal(24)
    with tempfile.TemporaryDirectory() as folder:
        gpcore.fit(X, y, criterion="map", prior=lambda values: 0.0).save(f"{folder}/model.json")
        loaded = gpcore.load(f"{folder}/model.json")
    models = {
        "direct": gpcore.fit(X, y, input_names=["speed", "load"], output_name="wear"),
        "split": gpcore.fit(X, np.exp(X[:, 0] / 2) + np.sin(X[:, 1]), noise=0),
        "estimated_noise": gpcore.fit(X, noisy, noise="estimate", trend="linear", criterion="reml"),
        "known_noise": gpcore.fit(X, noisy, noise=0.01, bounds={"lengthscales": (0.01, 0.3)}),
        "noise_per_point": gpcore.fit(X, noisy, noise=np.linspace(0.005, 0.02, 24)),
        "product": gpcore.fit(X, y, kernel=Matern(1.5, product=True), lengthscales=[0.5, None]),
        "powers": gpcore.fit(X, noisy, kernel="power_exponential", noise=0.01),
        "auto": gpcore.fit(X, y, kernel="auto"),
        "loaded_without_its_prior": loaded,
        "estimator": GPRegressor("matern32", noise="estimate").fit(X, noisy),
        "extended": gpcore.fit(
            X, np.exp(X[:, 0] / 2 - X[:, 1] / 3), kernel=Matern(4.5, product=True)
        ),
        "output_transform": gpcore.fit(X, np.exp(2 * y), transform="output"),
        "input_transform": gpcore.fit(X, np.log(X[:, 0] + 0.02) + y / 4, transform="inputs"),
        "calibrated": gpcore.fit(X, np.exp(2 * noisy), transform="auto").calibrate(),
        "conditioned": gpcore.fit(X, np.exp(2 * y), transform="output").condition([[0.5, 0.5]], 1),
        "calibrated_estimator": GPRegressor(transform="output", calibrate=True).fit(X, np.exp(y)),
        "averaged": gpcore.fit(X, noisy, kernel="auto").average(),
        "averaged_exact": gpcore.fit(X, np.exp(2 * y), noise=0, transform="output").average(),
        "averaged_estimator": GPRegressor(noise="estimate", average=True).fit(X, noisy),
    }
    solvers = ["direct", "split", "extended"]
    assert [models[name].report.solver for name in solvers] == solvers
    return models


def _write(path, sections):
    """Write JSON with one entry of a section on each line."""
    blocks = [
        f'"{title}": {{\n'
        + ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        for title, entries in sections.items()
    ]
    path.write_text("{\n" + "\n},\n".join(blocks) + "\n}\n}\n", encoding="utf-8")


def main(root, out):
    assert Path(gpcore.__file__).is_relative_to(root.resolve()), "import the release's gpcore"
    out.mkdir()
    models = {}
    for name, model in _models().items():
        (out / f"{name}.pickle").write_bytes(pickle.dumps(model, protocol=4))
        if name in SAVED:
            model.save(out / f"{name}.json")
        models[name] = behaviour(model) | {"refit": refitted(model)}
    gp = gpcore.fit(range(8), np.sin(range(8)))
    results = [gp.report, gp.loo(), gpcore.profile_interval(gp, "variance")]
    skewed = gpcore.fit(range(8), np.exp(np.sin(range(8))), transform="output")
    results += [gp.predict([2.5, 3.5]), skewed.predict([2.5, 3.5]), skewed.kfold(4)]
    printed = [(result, repr(result)) for result in results]
    (out / "results.pickle").write_bytes(pickle.dumps(printed, protocol=4))
    sections = {
        "names": _names(root),
        "commands": {words: options(parser) for words, parser in parsers().items()},
        "notebooks": notebook_parameters(root),
        "models": models,
        "modules": _study_modules(),
        "worksheets": _worksheets(out / "worksheets"),
    }
    _write(out / "promises.json", sections)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
