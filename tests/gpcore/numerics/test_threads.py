"""A fit holds BLAS to one thread, and leaves it and the user's own limits as it found them."""

import os
import subprocess
import sys
import textwrap

import pytest

# Each story runs in a process of its own, since the limit and its owner are process-wide.
SETTING = """
from concurrent.futures import ThreadPoolExecutor
from threading import Event

import numpy as np
from threadpoolctl import threadpool_info, threadpool_limits

import gpcore

x = np.linspace(0, 1, 8)
pool = ThreadPoolExecutor(2)

def threads():
    return {lib["num_threads"] for lib in threadpool_info() if lib["user_api"] == "blas"}

def threads_within(limit):
    with threadpool_limits(limit):
        return threads()

def paused_fit():
    '''Begin a fit in the pool. Return a function that ends it and gives its last threads.'''
    begun, resume, seen = Event(), Event(), []

    def pause(count, best):
        begun.set()
        resume.wait(20)
        seen.append(threads())

    future = pool.submit(gpcore.fit, x, np.sin(6 * x), noise=0, n_starts=0, progress=pause)
    begun.wait(20)

    def finish():
        resume.set()
        future.result()
        return seen[-1]

    return finish

if threads() != {2}:
    raise SystemExit(77)
"""
STORIES = {
    "the first of two fits ends first": """
        first, second = paused_fit(), paused_fit()
        assert [first(), second()] == [{1}, {1}]
        assert threads() == {2}
        assert threads_within(1) == {1}
    """,
    "the first of two fits ends last": """
        first, second = paused_fit(), paused_fit()
        assert [second(), first()] == [{1}, {1}]
        assert threads() == {2}
        assert threads_within(1) == {1}
    """,
    "a limit in another thread after a fit": """
        gpcore.fit(x, np.sin(6 * x)).predict(x).std
        assert pool.submit(threads_within, 1).result() == {1}
        assert threads() == {2}
    """,
    "fits inside a limit": """
        with threadpool_limits(3):
            gpcore.fit(x, np.sin(6 * x))
            paused_fit()()
            assert threads() == {3}
        assert threads() == {2}
    """,
    "a limit that ends during a fit": """
        with threadpool_limits(1):
            finish = paused_fit()
        finish()
        assert threads() == {2}
    """,
    "a fit that fails": """
        failed = pool.submit(gpcore.fit, x, x**3, progress=lambda count, best: 1 / 0)
        assert isinstance(failed.exception(), ZeroDivisionError)
        assert threads() == {2}
        assert threads_within(1) == {1}
    """,
    "a BLAS with a limit for each thread, as MKL has": """
        import threading, threadpoolctl

        own, kind = threading.local(), threadpoolctl.OpenBLASController
        kind.set_additional_attributes = lambda self: None
        kind.get_num_threads = lambda self: vars(own).get(self.filepath, 2)
        kind.set_num_threads = lambda self, count: vars(own).update({self.filepath: count})
        getattr(threadpoolctl, "reset_cached_controller", lambda: None)()
        others = []
        gpcore.fit(x, x**3, progress=lambda count, best: others or others.append(paused_fit()))
        assert others[0]() == {1}
        assert threads() == {2}
    """,
}


@pytest.mark.parametrize("story", STORIES)
def test_blas_is_left_as_it_was_found(story):
    two = {f"{name}_NUM_THREADS": "2" for name in ("OMP", "OPENBLAS", "MKL")}
    command = [sys.executable, "-c", SETTING + textwrap.dedent(STORIES[story])]
    result = subprocess.run(command, env=os.environ | two, capture_output=True, text=True)
    if result.returncode == 77:
        pytest.skip("this BLAS cannot be given two threads")
    assert result.returncode == 0, result.stderr
