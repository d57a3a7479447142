"""How a build shares its notebooks and pages among processes."""

import multiprocessing
import os

import pytest

from gpbook.site import BookError, build
from gpbook.site.execute import read

WHO = "import os; print(os.getppid(), os.getpid(), 'seen' in dir()); seen = True"


@pytest.fixture
def children():
    """A function that lists the processes started since. joblib keeps those of earlier tests."""
    before = set(multiprocessing.active_children())
    return lambda: set(multiprocessing.active_children()) - before


def test_slow_notebooks_start_first_unless_another_has_new_parameters():
    changes = {"introduction": {}, "new": {}, "bayesian_optimisation": {}, "restarts": {"n": 1}}
    assert build._in_order(changes) == ["restarts", "bayesian_optimisation", "new", "introduction"]


@pytest.mark.skipif(os.name != "posix", reason="a launcher stands between worker and kernel")
def test_one_worker_gives_each_notebook_a_new_kernel(make_book, tmp_path, children):
    root = make_book(tmp_path, a=[WHO], b=[WHO])
    build._run_all(root, {"a": {}, "b": {}}, tmp_path / "records", 1)
    a, b = (read(root / f"notebooks/{n}.ipynb").cells[1].outputs[0].text.split() for n in "ab")
    assert a[0] == b[0] and a[1] != b[1] and b[2] == "False"
    assert not children()


def test_a_failure_stops_the_notebook_beside_it(make_book, tmp_path, children):
    root = make_book(tmp_path, endless=["import time; time.sleep(600)"], broken=["1 / 0"])
    with pytest.raises(BookError, match="broken.ipynb failed.*ZeroDivisionError"):
        build._run_all(root, {"endless": {}, "broken": {}}, tmp_path / "records", 2)
    assert not children()


def test_a_warning_fails_a_book_long_enough_to_be_read_in_parallel(make_book, tmp_path):
    pages = {f"page{k}": ["md:Text."] for k in range(7)} | {"page3": ["md:[a](nowhere.ipynb)"]}
    pages["page5"] = ["md:```{nonsense}\n```"]
    with pytest.raises(BookError) as raised:
        build.render(make_book(tmp_path, **pages))
    assert "nowhere" in str(raised.value) and "nonsense" in str(raised.value)
    assert "parallel" not in str(raised.value)
