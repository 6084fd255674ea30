import os
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
TARGET = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")).absolute()

BINARY = TARGET / "release" / "foghaul"

# Subprocesses and Ray's workers take the package from this checkout too.
os.environ["PYTHONPATH"] = str(ROOT / "python")

# Ray reads these when it is imported. The second keeps it on loopback, and from looking for a route out.
os.environ["RAY_USAGE_STATS_ENABLED"] = "0"
os.environ["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] = "0"


@pytest.fixture
def small():
    """A sweep that takes a moment."""
    return {
        "blocks": 40,
        "network": {"users": 3, "ru_antennas": 2, "cu_antennas": 4},
        "sweep": {"fso.attenuation_db_per_km": [4.2, 125]},
    }


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
