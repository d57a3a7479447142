"""`gpcore replicate`, on an imitation of the authors' repository that is served on loopback.

The imitation has our own designs, and our stored fits for its results. To check the command on the
real files too, set GPCORE_AUTHORS to a copy of them.
"""

import hashlib
import json
import os
import shutil
import socket
import tarfile
import threading
from dataclasses import replace
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from bs4 import BeautifulSoup

from gpbook.commands import replicate
from gpbook.site.notebook import data_path
from gpbook.study import Scheme, Study, read_records
from gpbook.study.replication import fetch, page, rerun, tolerances, verdict
from gpbook.study.running.plan import stored_records
from gpbook.study.running.records import appending, environment, read_environments
from gpbook.study.scoring import analysis, authors, comparison
from gpcore.cli import main

STORED = {part: stored_records(part, "authors") for part in rerun.PARTS}
SAMPLE = Path(__file__).parents[2] / "samples" / "replication-v1.json"


def rows_of(part, record):
    """Where the authors would keep this fit, and its columns there."""
    _, output, *row = record.problem.split("/")
    parameterisation, start, rule, *_ = record.method.split("/")
    if part == "starts":
        p = {"invsoftplus": 2, "log": 3, "invsoftplus_std": 4}[parameterisation]
        s = ["moments", "profiled", "grid"].index(start) + 1
        return f"bench1/data/param_init/gpy_mle01{p}{s}", {"output": output, "cost": record.nll}
    if part == "restarts":
        nlls = np.pad(record.run_nlls, (0, 20 - len(record.run_nlls)), "edge")
        times = np.cumsum(np.pad(record.run_seconds, (0, 20 - len(record.run_nlls))))
        folder, prefix = f"bench1/restarts/gpy_mle{2220 if rule == 'soft' else 1220}", "[1, 0.1]_"
    elif part == "pool":
        nlls, times = record.run_nlls, record.run_seconds
        folder, prefix = f"bench1/multistarts/gpy_mle{1121 if rule == 'soft' else 1122}", ""
    else:
        setup, size = f"gpy_mle{3022 if parameterisation == 'log' else 3021}", record.problem[9:11]
        folder = "bench2" if part == "figure1" else f"bench2_repetition/bench2_repetition_{size}"
        columns = {"row": row[0], "cost": record.nll, "post_mean": 7 + record.error, "y_test": 7}
        scales = {f"ls_dim_{k}": rho for k, rho in enumerate(record.lengthscales, 1)}
        return f"{folder}/{setup}", columns | scales
    columns = {f"{prefix}nll_{k}": nll for k, nll in enumerate(nlls, 1)}
    columns |= {f"{prefix}time_{k}": time for k, time in enumerate(times, 1)}
    return folder, dict(sorted(columns.items())) | {"output": output}


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    root = tmp_path_factory.mktemp("served") / "saferGPMLE-abc"
    shutil.copytree(data_path("designs"), root / "safergpy" / "datasets")
    lowest = analysis.reference(STORED["pool"])
    files = {
        "bench1/restarts/best_known.csv": [
            {"file": f"{p.split('/')[0]}.csv", "output": p.split("/")[1], "minimum cost": nll}
            for p, nll in lowest.items()
        ]
    }
    for part, records in STORED.items():
        for record in records:
            if record.seed == 0 and (part != "figure1" or record.problem.count("/") == 2):
                folder, row = rows_of(part, record)
                files.setdefault(f"{folder}/{record.problem.split('/')[0]}.csv", []).append(row)
    for name, rows in files.items():
        (root / "safergpy/results" / name).parent.mkdir(parents=True, exist_ok=True)
        pd.DataFrame(rows).to_csv(root / "safergpy/results" / name, lineterminator="\n")
    (root / "setup.py").write_text("raise SystemExit('their code was run')")
    with tarfile.open(root.with_name("commit.tar.gz"), "w:gz", compresslevel=1) as archive:
        archive.add(root, root.name)
    return root


@pytest.fixture
def url(repository, monkeypatch):
    """Serve the imitation, and make it the pinned commit, with its own digests."""
    digests = {
        path.relative_to(repository).as_posix(): hashlib.sha256(path.read_bytes()).hexdigest()
        for path in sorted(repository.rglob("*.csv"))
    }
    handler = partial(SimpleHTTPRequestHandler, directory=repository.parent)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        address = f"http://127.0.0.1:{server.server_port}/commit.tar.gz"
        monkeypatch.setattr(fetch, "digests", lambda: digests)
        monkeypatch.setattr(fetch, "URL", address)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield address
        server.shutdown()


def nearly_finished(out, change=0.0):
    """Leave all of Figure 4's fits but one in `out`, as a run that was stopped would."""
    out.mkdir(exist_ok=True)
    (out / ".gpcore-site.json").write_text(json.dumps({"version": 1, "files": {}}))
    digests = {problem.name: problem.fingerprint for problem in Study("paper").problems}
    with appending(out / "records" / "starts.csv") as add:
        for fit in STORED["starts"]:
            if (fit.problem, fit.method) != ("branin_3d/f_1", Scheme().name):
                nll = fit.nll + change * (fit.method == Scheme().name)
                add(replace(fit, data=digests[fit.problem], nll=nll), {"processor": "<Old>"})


def test_it_downloads_resumes_judges_and_writes_the_scorecard(url, tmp_path, capsys):
    nearly_finished(tmp_path)
    assert main(["replicate", "--only", "starts", "--workers", "1", "--out", str(tmp_path)]) == 0
    printed = capsys.readouterr().out
    assert "Figure 4: agrees: 9 of 9" in printed and "Table 2: not rerun" in printed
    assert not list((tmp_path / "authors").rglob("*.py"))
    made = read_records(tmp_path / "records" / "starts.csv")[755:]
    assert [fit.environment for fit in made] == [environment()[0]]
    assert read_environments(tmp_path / "records" / "starts.csv")[made[0].environment]["blas"]

    front = BeautifulSoup((tmp_path / "index.html").read_text(encoding="utf-8"), "html.parser")
    text = " ".join(front.article.get_text().split()).replace("’", "'")
    assert "This run agrees with the stored one in all 9 results" in text and "<Old>" in text
    assert "This run computed all 756 of today's fits" in text
    assert "Today's fits are stored: this run did not repeat them" in text
    folder = (tmp_path / front.base["href"]).parent
    assert all((folder / image["src"]).is_file() for image in front.article.select("img"))


def test_a_run_that_differs_by_more_than_rounding_exits_with_1(url, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(replicate, "_write_pages", lambda out, report: None)
    nearly_finished(tmp_path, change=4.0)
    assert main(["replicate", "--only", "starts", "--workers", "1", "--out", str(tmp_path)]) == 1
    flagged = [line for line in capsys.readouterr().out.splitlines() if "DISAGREES" in line]
    assert len(flagged) == 2 and "log, grid" in flagged[0] and "8 of 9" in flagged[1]


def test_their_layout_is_read_as_the_fits_that_were_put_there(repository):
    theirs = authors.records(repository, [fit for fits in STORED.values() for fit in fits])
    for part in ("starts", "figure1", "table2"):
        ours = {(fit.problem, fit.method): fit for fit in STORED[part]}
        assert len(theirs[part]) == len(ours) - 2 * (part == "figure1")
        for fit in theirs[part]:
            same = ours[fit.problem, fit.method]
            assert np.allclose([fit.nll, fit.error], [same.nll, same.error], equal_nan=True)
    for part in ("restarts", "pool"):
        for rule in ("soft", "strict"):
            read = {fit.problem: fit for fit in analysis.stopping(theirs[part], rule)}
            for fit in (f for f in analysis.stopping(STORED[part], rule) if f.seed == 0):
                runs = len(fit.run_nlls)
                assert np.allclose(read[fit.problem].run_nlls[:runs], fit.run_nlls)
                assert np.allclose(read[fit.problem].run_seconds[:runs], fit.run_seconds)


@pytest.mark.parametrize("source", ["", "safergpy", "..", "../commit.tar.gz"])
def test_any_copy_serves_and_is_kept(url, repository, source, tmp_path, monkeypatch):
    folder = fetch.fetch(str(repository / source), tmp_path)
    assert len(list(folder.rglob("*.csv"))) == len(fetch.digests())
    monkeypatch.setattr(fetch, "URL", None)
    assert fetch.fetch(None, tmp_path) == folder


def test_a_changed_or_missing_file_is_named_and_line_ends_are_forgiven(url, repository, tmp_path):
    copy = shutil.copytree(repository, tmp_path / "copy")
    path = copy / "safergpy/datasets/branin_3d.csv"
    path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    fetch.fetch(str(copy), tmp_path / "fine")
    path.write_bytes(path.read_bytes().replace(b"1", b"2", 1))
    with pytest.raises(ValueError, match="branin_3d.csv has another digest"):
        fetch.fetch(str(copy), tmp_path / "out")
    path.unlink()
    with pytest.raises(ValueError, match="branin_3d.csv is missing"):
        fetch.fetch(str(copy), tmp_path / "out")
    (tmp_path / "cut.tar.gz").write_bytes(repository.with_name("commit.tar.gz").read_bytes()[:9999])
    with pytest.raises(ValueError, match="not a whole tar archive"):
        fetch.fetch(str(tmp_path / "cut.tar.gz"), tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_with_no_network_it_says_what_to_do(url, repository, tmp_path, capsys, monkeypatch):
    with socket.socket() as silent:  # ours, and not listening
        silent.bind(("127.0.0.1", 0))
        monkeypatch.setattr(fetch, "URL", f"http://127.0.0.1:{silent.getsockname()[1]}/a.tar.gz")
        assert main(["replicate", "--out", str(tmp_path)]) == 1
    _, address, _, place, _ = capsys.readouterr().err.splitlines()
    assert address.strip() == fetch.URL
    shutil.copy(repository.with_name("commit.tar.gz"), place.strip())
    assert (fetch.fetch(None, tmp_path) / "safergpy").is_dir()


def test_mixing_two_orders_recovers_the_spread_of_a_mean():
    rng = np.random.default_rng(0)
    fits = STORED["table2"][::16]
    orders = [[replace(fit, nll=rng.normal(k, 3)) for k, fit in enumerate(fits)] for _ in range(2)]
    runs = tolerances.mixtures({"table2": orders}, 400)
    means = [np.mean([fit.nll for fit in run["table2"]]) for run in runs]
    assert tolerances.deviation(means, 2) == pytest.approx(3 / np.sqrt(len(fits)), rel=0.15)


def test_the_stored_tolerances_cover_every_result_and_are_tight():
    measured, runs = verdict.measured(), comparison.load()["runs"]
    assert measured["orders"] == tolerances.ORDERS and measured["mixtures"] == tolerances.MIXTURES
    assert replicate._PARTS == rerun.PARTS
    lines = verdict.judge(
        {**runs, "new": runs["2021"] | {"figure5": runs["today"]["figure5"]}}, rerun.PARTS
    )
    differing = {line.quantity for line in lines if not line.agrees}
    # The software of 2021 is known to end elsewhere under invsoftplus, and not under log.
    assert {"mean NLL, default", "area, invsoftplus, grid", "mean, default, 5d"} <= differing
    assert not [name for name in differing if "log," in name]
    assert "Moments against profiled" in measured["undecided"]["today"]
    assert "Lead of log over either invsoftplus" not in measured["undecided"]["today"]


def test_format_1_of_a_run_is_still_read(tmp_path):
    shutil.copy(SAMPLE, tmp_path / rerun.SUMMARY)
    run = page.Rerun(tmp_path)
    assert "computed all 756" in run.source("Figure 4")
    assert [line.agrees for line in verdict.judge(run.runs, run.computed)] == [True] * 9


@pytest.mark.skipif("GPCORE_AUTHORS" not in os.environ, reason="needs a copy of the authors' files")
def test_the_real_files_match_their_digests_and_give_the_stored_summary(tmp_path):
    made = json.loads(comparison.make(fetch.fetch(os.environ["GPCORE_AUTHORS"], tmp_path)))
    stored = comparison.load()["runs"]
    for name in ("published", "today"):
        found, expected = (
            [v for *_, v in verdict.results(runs[name])] for runs in (made["runs"], stored)
        )
        assert found == pytest.approx(expected, rel=1e-5)
