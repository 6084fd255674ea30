import re
from pathlib import Path

import pytest
from conftest import ROOT

import foghaul


def examples(page):
    return re.findall(r"^```python\n(.*?)^```", (ROOT / "docs" / page).read_text(), re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize("library", ["pandas", "polars", "duckdb", "pyarrow"])
def test_the_output_page_reads_a_run(library, capsys):
    results = foghaul.run("paper", "results/paper", blocks=32, backend="cpu")
    [example] = [example for example in examples("output.md") if f"import {library}" in example]
    exec(example, {})
    assert ("cpu" if library == "pyarrow" else "fso-vq") in capsys.readouterr().out
    assert results.complete


def test_the_python_page_runs_from_top_to_bottom(capsys):
    exec("\n".join(examples("python.md")), {})
    assert "network.users is 0" in capsys.readouterr().out


def test_the_library_page_runs_from_top_to_bottom(capsys):
    exec("\n".join(examples("library.md")), {})
    printed = capsys.readouterr().out
    assert "% of the optimum" in printed and "mine" in printed


def test_the_readme_draws_a_policy():
    exec("\n".join(examples("../README.md")), {})
    assert Path("mine.png").read_bytes().startswith(b"\x89PNG")
