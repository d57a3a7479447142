"""How a build shares its notebooks among processes."""

import os

import pytest

from gpbook.site import BookError, build
from gpbook.site.execute import read

WHO = "import os; print(os.getppid(), os.getpid(), 'seen' in dir()); seen = True"


def test_slow_notebooks_start_first_unless_another_has_new_parameters():
    changes = {"introduction": {}, "new": {}, "bayesian_optimisation": {}, "restarts": {"n": 1}}
    assert build._in_order(changes) == ["restarts", "bayesian_optimisation", "new", "introduction"]


@pytest.mark.skipif(os.name != "posix", reason="a launcher stands between worker and kernel")
def test_one_worker_gives_each_notebook_a_new_kernel(make_book, tmp_path):
    root = make_book(tmp_path, a=[WHO], b=[WHO])
    build._run_all(root, {"a": {}, "b": {}}, {}, 1)
    a, b = (read(root / f"notebooks/{n}.ipynb").cells[1].outputs[0].text.split() for n in "ab")
    assert a[0] == b[0] and a[1] != b[1] and b[2] == "False"


@pytest.mark.skipif(os.name != "posix", reason="a launcher stands between worker and kernel")
def test_the_death_of_a_worker_is_reported(make_book, tmp_path):
    kill = f"import os\nassert os.getppid() != {os.getpid()}\nos.kill(os.getppid(), 9); os._exit(0)"
    root = make_book(tmp_path, dies=[kill], other=["1"])
    with pytest.raises(BookError, match="the process that ran dies.ipynb.* died"):
        build._run_all(root, {"dies": {}, "other": {}}, {}, 2)
