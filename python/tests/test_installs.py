"""Each way to install, from a copy of the checkout that is gone by the time the program runs."""

import os
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import pyarrow.parquet
import pytest
from conftest import ROOT, TARGET

# Dependencies come built from the checkout's target folder. foghaul itself is built four times, so without optimising.
QUICK = "--config=profile.release.package.foghaul.opt-level=0"
ENVIRONMENT = {
    **{name: value for name, value in os.environ.items() if name not in ("FOGHAUL_BINARY", "PYTHONPATH")},
    "CARGO_TARGET_DIR": str(TARGET),
    "MATURIN_PEP517_ARGS": f"--locked {QUICK}",
}


def call(*command, cwd="."):
    done = subprocess.run(command, cwd=cwd, env=ENVIRONMENT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def renew(folder):
    """Cargo goes by dates, and would take an earlier test's build for that of files which look older."""
    for path in folder.rglob("*"):
        os.utime(path)


@pytest.fixture(autouse=True)
def keep_the_optimised_binary():
    binary = TARGET / "release" / "foghaul"
    kept = binary.replace(binary.with_name("foghaul.kept"))
    yield
    kept.replace(binary)


@pytest.fixture
def source(tmp_path):
    """A git repository of the files as they are now, committed or not."""
    copy = tmp_path / "source"
    shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".git", "target", ".venv", "results", ".*_cache", "*.so"))
    renew(copy)
    call("git", "init", "--quiet", cwd=copy)
    call("git", "add", "--all", cwd=copy)
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false"]
    call("git", *identity, "commit", "--quiet", "--message=Test", cwd=copy)
    return copy


def assert_runs_the_paper(prefix, source):
    shutil.rmtree(source)
    Path("empty").mkdir()
    binary = Path(prefix).absolute() / "bin" / "foghaul"
    assert "fso-vq" in call(binary, "run", "configs/paper.toml", "--blocks=2", "--backend=cpu", "-o=cpu", cwd="empty")
    # The shaders are embedded too. One scheme is enough to need them.
    call(binary, "run", "paper", "--blocks=2", "--backend=gpu", "--set=schemes=fso-sq", "-o=gpu", cwd="empty")
    cpu, gpu = (pyarrow.parquet.read_table(f"empty/{out}/blocks").to_pandas() for out in ("cpu", "gpu"))
    assert len(cpu) == 6 and cpu["sum_rate_mbps"].between(1, 4000).all()
    assert list(gpu["sum_rate_mbps"]) == pytest.approx(list(cpu.query("scheme == 'fso-sq'")["sum_rate_mbps"]), rel=1e-3)


def assert_pip_installs(requirement, source):
    call(sys.executable, "-m", "venv", "--without-pip", "venv")
    call(sys.executable, "-m", "pip", "--python", "venv/bin/python", "install", "--no-compile", requirement)
    assert_runs_the_paper("venv", source)
    script = "import foghaul; print(foghaul.run('paper', blocks=1, backend='cpu').to_arrow().num_rows)"
    assert call("venv/bin/python", "-c", script) == "3\n"
    script = "import foghaul; print(foghaul.solve(foghaul.draw('paper', blocks=1)).status[0])"
    assert call("venv/bin/python", "-c", script) == "converged\n"
    assert list(Path("venv").glob("lib/*/site-packages/foghaul/py.typed"))


def test_cargo_installs_the_packaged_crate(source, tmp_path):
    call("cargo", "package", "--locked", "--no-verify", "--target-dir", tmp_path / "packed", cwd=source)
    [crate] = Path("packed/package").glob("*.crate")
    shutil.rmtree(source)
    with tarfile.open(crate) as archive:
        archive.extractall(source)
    renew(source)
    call("cargo", "install", "--locked", QUICK, "--root=prefix", "--path", source / crate.stem)
    assert_runs_the_paper("prefix", source)


def test_cargo_installs_from_git(source):
    call("cargo", "install", "--locked", QUICK, "--root=prefix", "--git", source.as_uri())
    assert_runs_the_paper("prefix", source)


def test_pip_installs_the_wheel(source, tmp_path):
    call(sys.executable, "-m", "maturin", "build", "--release", "--locked", QUICK, "--out", tmp_path, cwd=source)
    [wheel] = tmp_path.glob("*-abi3-*.whl")
    assert_pip_installs(wheel, source)


def test_pip_installs_from_git(source):
    assert_pip_installs(f"git+{source.as_uri()}", source)
