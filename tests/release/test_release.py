"""Programs and pickles made for any release keep working. `record.py` made the samples."""

import importlib
import json
import pickle
import pkgutil
import re
import subprocess
import sys
from pathlib import Path

import pytest
import record
from numpy.testing import assert_allclose

import gpcore
from gpbook.site.parameters import defaults
from gpcore._aliases import MOVED

ROOT = Path(__file__).parents[2]
NOT_PUBLIC = {"degree"}  # the reference of its release said so
# The row that says how an average weighs its kernels, which release 1.2 did not print.
TEMPERED = re.compile(r"\n  weights .*|<tr><td[^>]*>weights</td>.*?</tr>")
RELEASES = {
    folder: json.loads((folder / "promises.json").read_bytes())
    for folder in sorted(ROOT.glob("tests/samples/release-*"))
}


def each(section):
    """Run a test on every entry of that section, in the record of every release."""
    cases = [
        pytest.param(folder, name, promised, id=f"{folder.name}-{name}")
        for folder, promises in RELEASES.items()
        for name, promised in promises.get(section, {}).items()
    ]
    return pytest.mark.parametrize(("folder", "name", "promised"), cases)


def assert_accepts_the_same_calls(function, promised):
    """Old parameters keep their names, places and defaults, and any new ones are optional."""
    now = record.signature(function)
    by_name = {name: (kind, default) for name, kind, default in now}
    for place, (name, kind, default) in enumerate(promised):
        assert name in by_name, f"{function} has lost {name}"
        new_kind, new_default = by_name.pop(name)
        assert new_kind == kind or (kind, new_kind) == ("KEYWORD_ONLY", "POSITIONAL_OR_KEYWORD")
        assert default in ("required", new_default), f"the default of {name} has changed"
        assert "POSITIONAL" not in kind or now[place][0] == name, f"{name} has moved"
    for name, (kind, default) in by_name.items():
        assert default != "required" or kind.startswith("VAR_"), f"{name} is new and required"


@each("names")
def test_a_name_keeps_its_signature_and_members(folder, name, promised):
    value = pkgutil.resolve_name(name)
    if "signature" in promised:
        assert_accepts_the_same_calls(value, promised["signature"])
    for member, signature in promised.get("members", {}).items():
        if member in NOT_PUBLIC:
            continue
        assert member in record.members(value)
        if signature is not None:
            assert_accepts_the_same_calls(getattr(value, member), signature)


@each("modules")
def test_a_module_of_the_study_keeps_its_name_and_what_it_defined(folder, name, promised):
    module = importlib.import_module(name)
    assert not [member for member in promised if not hasattr(module, member)]


@each("worksheets")
def test_answered_worksheets_keep_their_marks(folder, name, promised, tmp_path):
    assert promised and record.marks(folder / name, tmp_path) == promised


@each("commands")
def test_a_command_keeps_its_options(folder, name, promised):
    now = record.options(record.parsers()[name])
    for flag, old in promised.items():
        option = now.pop(flag)
        assert option["nargs"] == old["nargs"], flag
        assert option["required"] <= old["required"], flag
        if option["choices"]:
            assert old["choices"] and set(old["choices"]) <= set(option["choices"]), flag
    assert not [flag for flag, option in now.items() if option["required"]]


@each("notebooks")
def test_a_notebook_keeps_its_parameters(folder, name, promised):
    assert set(promised) <= set(defaults(ROOT / "notebooks" / f"{name}.ipynb"))


@pytest.mark.filterwarnings("ignore:Trying to unpickle estimator")  # under another scikit-learn
@each("models")
def test_a_pickle_loads_predicts_prints_and_refits(folder, name, promised):
    model = pickle.loads((folder / f"{name}.pickle").read_bytes())
    now, before = record.behaviour(model), promised
    for form in ("text", "html"):
        assert TEMPERED.sub("", now[form]) == TEMPERED.sub("", before[form])
    assert_allclose(now["mean"], before["mean"], rtol=1e-8)
    assert_allclose(now["std"], before["std"], rtol=1e-6)
    assert record.behaviour(pickle.loads(pickle.dumps(model))) == now
    if (saved := folder / f"{name}.json").exists():
        assert record.behaviour(gpcore.load(saved)) == now
    refit, expected = record.refitted(model), dict(before["refit"])
    assert refit.pop("value", 0) == pytest.approx(expected.pop("value", 0), abs=1e-4)
    assert refit == expected


@pytest.mark.parametrize("folder", RELEASES, ids=lambda folder: folder.name)
def test_pickled_results_load_and_print(folder):
    results, printed = zip(*pickle.loads((folder / "results.pickle").read_bytes()), strict=True)
    assert tuple(map(repr, results)) == printed


@pytest.mark.parametrize("old", [*MOVED, "gpcore.study.peers.field"])
def test_an_old_name_is_the_same_module(old):
    module = importlib.import_module(old)
    assert module.__name__ != old and importlib.import_module(module.__name__) is module


@pytest.mark.parametrize("old", ["gpcore.study.peers", "gpcore.book.numbering"])
def test_an_old_name_runs_as_a_program(old):
    assert "usage:" in subprocess.check_output([sys.executable, "-m", old, "--help"], text=True)
