"""The oldest readers that the docs promise, each on every kind of Parquet file that foghaul writes."""

import json
import subprocess
import sys

import pyarrow.parquet
import pytest
from conftest import BINARY, TARGET

import foghaul

# pyarrow 14 was built against NumPy 1.
REQUIREMENTS = ["polars==1.0.0", "pyarrow==14.0.1", "duckdb==1.1.0", "numpy==1.26.4"]
READERS = {
    "polars": "import polars; rows = polars.read_parquet(path).to_dicts()",
    "pyarrow": "import pyarrow.parquet; rows = pyarrow.parquet.read_table(path).to_pylist()",
    "duckdb": "import duckdb; t = duckdb.read_parquet(path); rows = [dict(zip(t.columns, r)) for r in t.fetchall()]",
}


@pytest.fixture(scope="module")
def old_python():
    venv = TARGET / "old-readers-venv"
    python, stamp = venv / "bin" / "python", venv / "installed.txt"
    if not stamp.exists() or stamp.read_text().split() != REQUIREMENTS:
        subprocess.run([sys.executable, "-m", "venv", "--clear", "--without-pip", venv], check=True)
        pip = [sys.executable, "-m", "pip", "--python", python, "install", "--quiet", "--no-compile"]
        subprocess.run([*pip, "--only-binary=:all:", *REQUIREMENTS], check=True)
        stamp.write_text("\n".join(REQUIREMENTS))
    return python


@pytest.mark.parametrize("library", READERS)
def test_an_old_reader_gets_the_same_values(library, old_python, small):
    schemes = ["hybrid", "hybrid-sq", "hybrid-wz", "cut-set"]
    scenario = {**small, "blocks": 3, "schemes": schemes, "output": {"user_rates": True}}
    folder = foghaul.run(scenario, "out", save_matrices=True).path
    subprocess.run([BINARY, "bench", "--backend=cpu", "--seconds=0", "--only=scan", "--out=bench.parquet"], check=True)
    for path in [*(folder / "blocks").iterdir(), folder / "summary.parquet", "bench.parquet"]:
        script = f"import json, sys; path = sys.argv[1]; {READERS[library]}; print(json.dumps(rows))"
        done = subprocess.run([old_python, "-c", script, path], capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        assert json.loads(done.stdout) == pyarrow.parquet.read_table(path).to_pylist() != []
