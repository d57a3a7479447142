"""The manual's examples run, and it leaves out no public name, option or target."""

import argparse
import doctest
import importlib
import inspect
import re
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
import yaml

import gpcore

ROOT = Path(__file__).parents[1]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("book/**/*.md")])


def text(*names):
    return "\n".join((ROOT / name).read_text(encoding="utf-8") for name in names)


def examples(path):
    """The page's pycon blocks, with every other line blanked so that line numbers hold."""
    pieces = re.split(r"(?ms)(?<=^```pycon\n)(.*?)(?=^```$)", text(path))
    pieces[0::2] = ["\n" * piece.count("\n") for piece in pieces[0::2]]
    return "".join(pieces)


@pytest.mark.parametrize("path", [p for p in PAGES if ">>>" in examples(p)], ids=lambda p: p.name)
def test_examples(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    test = doctest.DocTestParser().get_doctest(examples(path), {}, path.name, str(path), 0)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    result = runner.run(test)
    plt.close("all")
    assert result.attempted and not result.failed


@pytest.mark.parametrize(
    "module",
    [
        "gpcore",
        *(f"gpcore.{m}" for m in ("kernels", "plots", "sklearn")),
        *(f"gpbook.site.{m}" for m in ("notebook", "interactive")),
        "gpbook.course.exercises",
    ],
)
def test_every_public_name_is_in_the_api_reference(module):
    page = text("book/reference/api.md")
    documented = re.findall(r"\.\. auto\w+:: ([\w.]+)", page)
    imported = importlib.import_module(module)
    for name in imported.__all__:
        value = getattr(imported, name)
        if callable(value):
            assert f"{module}.{name}" in documented
            assert value.__doc__, name
        if module == "gpcore" and isinstance(value, type):
            for owner in value.__mro__:
                for member in {*vars(owner), *inspect.get_annotations(owner)}:
                    described = member in vars(owner) and inspect.getdoc(vars(owner)[member])
                    assert member.startswith("_") or described or f"`{member}`" in page, member


def options(parser):
    for action in parser._actions:
        yield from action.option_strings
        if isinstance(action, argparse._SubParsersAction):
            for subparser in action.choices.values():
                yield from options(subparser)


@pytest.mark.parametrize(
    ("command", "page"),
    [
        ("book", "commands"),
        ("handout", "commands"),
        ("grade", "commands"),
        ("pdf", "commands"),
        ("fit", "files"),
        ("predict", "files"),
        ("study", "study"),
        ("replicate", "study"),
    ],
)
def test_every_option_is_documented(command, page):
    from gpcore.cli import _parser

    documented = set(re.findall(r"(?<![\w-])--?[\w-]+", text(f"book/reference/{page}.md")))
    assert set(options(_parser(command))) - documented <= {"-h", "--help", "--version"}


def test_every_make_target_is_documented():
    targets = re.findall(r"(?m)^([a-z0-9-]+):", text("Makefile"))
    assert set(targets) == set(
        re.findall(r"`make ([a-z0-9-]+)", text("book/reference/commands.md"))
    )


def test_the_citation_gives_the_present_version():
    assert yaml.safe_load(text("CITATION.cff"))["version"] == gpcore.__version__
