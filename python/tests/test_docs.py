import os
import re
import subprocess
from pathlib import Path

import pytest
from conftest import BINARY, ROOT

import foghaul


def examples(page):
    return re.findall(r"^```python\n(.*?)^```", (ROOT / "docs" / page).read_text(), re.DOTALL | re.MULTILINE)


def follow(page):
    """Does what a reader would: saves each file that the page names, and runs its commands and its Python."""
    environment = {**os.environ, "PATH": f"{BINARY.parent}{os.pathsep}{os.environ['PATH']}"}
    steps = re.compile(r"(?:`([\w.]+)`:\n\n)?^```(\w+)\n(.*?)^```", re.DOTALL | re.MULTILINE)
    for file, language, text in steps.findall((ROOT / "docs" / page).read_text()):
        if language == "sh":
            done = subprocess.run(["sh", "-ec", text], env=environment, capture_output=True, text=True)
            assert done.returncode == 0 and "warning" not in done.stderr, done.stderr
        elif language == "python":
            exec(text, {})
        else:
            with Path(file).open("a") as saved:
                saved.write(text)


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


def test_the_first_study_runs_from_top_to_bottom():
    follow("first-study.md")
    assert Path("paper/curves.pdf").read_bytes().startswith(b"%PDF")
    assert len(Path("paper/curves.csv").read_text().splitlines()) == 1 + 2 * 2 * 7
    assert "with radio" in Path("paper/rates.tex").read_text()


def test_the_town_goes_through_a_record_of_weather_to_its_next_fibre(capsys):
    Path("weather.csv").write_text("origin,precip,visib\nEWR,0,5\nJFK,0,10\nJFK,0.4,2\nJFK,0,0.25\n")
    follow("studies.md")
    gains = [float(line.split()[-3]) for line in capsys.readouterr().out.splitlines()[1:]]
    assert len(gains) == 4 and min(gains[:3]) > gains[3] > 0


def test_every_link_in_the_manual_leads_somewhere():
    def anchors(page):
        headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
        return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]

    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for path, anchor in re.findall(r'(?:\]\(|src=")(?!https:)([^)"#]*)#?([^)"]*)', page.read_text()):
            target = page.parent / path if path else page
            assert target.exists() and (not anchor or anchor in anchors(target)), f"{page.name}: {path}#{anchor}"
