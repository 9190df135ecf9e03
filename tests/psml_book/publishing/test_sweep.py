"""`psml run --sweep` and `-f`. The pages, which test_run.py covers, are left out."""

from pathlib import Path

import pandas as pd
import pytest

from psml_book.cli import main
from psml_book.publishing import rerun, sweep_summary
from tests.psml_book.publishing.scratch import write_notebook

CODE = """\
import os, pathlib, random
with open("log", "a") as log:
    print(M, file=log)
assert M != 5 or not os.path.exists("stop")
random.seed(seed)
rows = [f"{n},{method},{M * n + random.random()!r},0.1" for n in sizes for method in ("ml", "psml")]
table = pathlib.Path(os.environ["PSML_OUTPUT"], "results.csv")
table.write_text("\\n".join(["n,method,psmse,psmse_se", *rows]))
"""


@pytest.fixture
def chapter(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(rerun, "build_page", lambda *arguments: None)
    return str(write_notebook(tmp_path / "toy.ipynb", "# Toy", "M = 3\nsizes = [1]\nseed = 0", CODE))


def test_a_sweep_resumes_and_combines_and_each_run_repeats_from_its_file(chapter, capsys):
    command = ["run", chapter, "--sweep", "M", "2,5", "-p", "sizes", "10,20", "-p", "seed", "7"]
    out = Path("runs/toy-1")
    Path("stop").touch()
    assert main(command) == 1
    assert (out / "M=2" / "results.csv").exists() and not (out / "sweep.csv").exists()
    assert main([*command[:-1], "8", "--out", str(out)]) == 2, "another sweep must not adopt its runs"

    Path("stop").unlink()
    assert main(command) == 0
    assert Path("log").read_text().split() == ["2", "5", "5"]
    assert {entry.name for entry in out.iterdir()} == {
        "M=2",
        "M=5",
        "parameters.yaml",
        "sweep.csv",
        "sweep.pdf",
        "sweep.png",
        "sweep.tex",
    }
    header, *rows = (out / "sweep.csv").read_text().splitlines()
    own = {M: (out / f"M={M}" / "results.csv").read_text().splitlines() for M in (2, 5)}
    assert header == "M,n,method,psmse,psmse_se"
    assert rows == [f"{M},{row}" for M in own for row in own[M][1:]] and len(rows) == 8
    typeset = [line.split(" & ") for line in (out / "sweep.tex").read_text().splitlines() if " & " in line]
    assert [row[0] for row in typeset] == ["M", *"22225555"]
    assert main([*command, "--out", str(out)]) == 2, "a finished sweep is left alone"

    assert main(["run", chapter, "-f", str(out / "M=5" / "parameters.yaml")]) == 0
    assert Path("runs/toy-2/results.csv").read_text().splitlines() == own[5]

    assert main(["run", "runs/toy-2/toy.ipynb"]) == 0, "a run's own notebook keeps its values"
    assert Path("runs/toy-3/results.csv").read_text().splitlines() == own[5]
    assert "M: 5" in Path("runs/toy-3/parameters.yaml").read_text()
    assert Path("runs/toy-3/toy.ipynb").read_text().count("This is a rerun") == 1


def test_two_sweeps_give_every_combination_in_one_table(chapter):
    assert main(["run", chapter, "--sweep", "M", "2,4", "--sweep", "sizes", "10,30", "--out", "out"]) == 0
    table = pd.read_csv("out/sweep.csv")
    assert list(table)[:4] == ["M", "sizes", "n", "method"]
    rows = table.query("method == 'ml'")[["M", "sizes", "psmse"]].astype(int).to_numpy().tolist()
    assert rows == [[2, 10, 20], [2, 30, 60], [4, 10, 40], [4, 30, 120]]
    assert "M: 4" in Path("out/M=4,sizes=10/parameters.yaml").read_text()
    assert "--sweep M 2,4 --sweep sizes 10,30" in Path("out/parameters.yaml").read_text()
    assert list(plotted(table, "M", "sizes")) == ["sizes = 10, n = 10", "sizes = 30, n = 30"]
    plain = table.drop(columns="psmse_se")
    assert len(plotted(plain, "M", "sizes")["psmse"]) == 4, "a line for each size and method"


def write_runs(folder, tables):
    """A run's folder for each value, from {value: {table: text}}."""
    for value, files in tables.items():
        (folder / str(value)).mkdir()
        for name, text in files.items():
            (folder / str(value) / f"{name}.csv").write_text(text)
    return {folder / str(value): {"n": value} for value in tables}


def test_without_a_main_table_all_are_stacked_and_no_column_is_lost(tmp_path):
    tables = {n: {"a": f"rule,n\nfirst,{n + 1}\nlast,0", "b": f"bias\n{n / 10}"} for n in (1, 2)}
    table = sweep_summary.table(write_runs(tmp_path, tables))
    assert list(table) == ["n", "table", "rule", "n_in_table", "bias"]
    assert table.loc[table["rule"] == "first", ["n", "n_in_table"]].to_numpy().tolist() == [[1, 2], [2, 3]]
    assert plotted(table, "n") == {
        "a: n_in_table": {"first": [[1, 2], [2, 3]], "last": [[1, 0], [2, 0]]},
        "b: bias": {"row 1": [[1, 0.1], [2, 0.2]]},
    }


def test_a_simulation_gets_a_panel_for_each_point_and_a_line_for_each_method():
    rows = [
        (M, n, method, M * n * k, 0.1) for M in (5, 2) for n in (1, 3) for k, method in enumerate("ab", 1)
    ]
    table = pd.DataFrame(rows, columns=["M", "n", "method", "psmse", "psmse_se"])
    assert plotted(table, "M") == {
        "n = 1": {"a": [[2, 2], [5, 5]], "b": [[2, 4], [5, 10]]},
        "n = 3": {"a": [[2, 6], [5, 15]], "b": [[2, 12], [5, 30]]},
    }


def plotted(table, *names):
    return {
        axes.get_title(): {bars.get_label(): bars.lines[0].get_xydata().tolist() for bars in axes.containers}
        for axes in sweep_summary.draw(table, *names).axes
    }
