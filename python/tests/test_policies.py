import subprocess
import traceback
from pathlib import Path

import numpy as np
import pytest
from conftest import BINARY
from test_library import TOWN

import foghaul


def each_antenna(batch):
    blocks, units, antennas, _ = batch.G.shape
    return np.broadcast_to(np.eye(antennas), (blocks, units, antennas, antennas))


def optimum(batch):
    return foghaul.solve(batch).A


def nearest_user(batch):
    """One row for each RU, from what a layout tells. It also spoils its batch, which no other policy may see."""
    strongest = batch.gains.argmax(2)[:, :, None, None]
    A = np.take_along_axis(batch.G, strongest, 3).conj().swapaxes(2, 3)
    batch.G[:] = 0
    return foghaul.evaluate(foghaul.Batch(np.ones_like(batch.G), 9), A, fit=True).A


def command(*arguments):
    return subprocess.run([BINARY, *arguments], capture_output=True, text=True)


@pytest.mark.parametrize("backend", ["cpu", "gpu"])
def test_a_policys_rows_are_its_evaluation_and_pair_with_the_schemes(backend):
    Path("site.csv").write_text("vis\n0\n0.3\n10\n")
    weather = {"file": "site.csv", "column": "vis", "unit": "km"}
    scenario = {**TOWN, "schemes": "fso-sq", "weather": weather, "objective": {"goal": "mmse-sum", "weights": 2}}
    scenario["sweep"] = {"network.ru_antennas": [2, 3] if backend == "cpu" else [2]}
    policies = {"nearest user": nearest_user, "antennas": each_antenna}
    results = foghaul.run(scenario, "out", blocks=24, policies=policies, backend=backend, save_matrices=True)
    rows, point = results.to_pandas(), int(backend == "cpu")
    assert list(rows["scheme"][:3]) == ["fso-sq", "nearest user", "antennas"]
    assert results.summary["audit"]["blocks"] > 0 and len(results.to_pandas("gains")) == 3 * (point + 1)

    for name, policy in policies.items():
        stored = rows[(rows["point"] == point) & (rows["scheme"] == name)]
        A = policy(foghaul.draw(results.scenario, 24, point=point))
        wanted = foghaul.evaluate(foghaul.draw(results.scenario, 24, point=point), A)
        for column in ["sum_rate_mbps", "objective_mbps", "alpha0", "alpha", "user_rate_mmse_mbps"]:
            np.testing.assert_allclose(np.stack(stored[column]), getattr(wanted, column), rtol=1e-3, atol=1e-4)
        saved = np.stack(stored["transform_re"]).reshape(24, 3, A.shape[3], -1)
        np.testing.assert_allclose(saved[:, :, : A.shape[2]], A.real, atol=1e-4)


def test_policies_resume_shard_and_are_read_without_python(small):
    options = {"policies": {"best": optimum}, "overrides": {"schemes": ["hybrid"]}}
    whole = foghaul.run(small, **options).to_pandas()
    rates = whole.pivot(index=["point", "block"], columns="scheme", values="sum_rate_mbps")
    np.testing.assert_allclose(rates["best"], rates["hybrid"], rtol=1e-4)

    foghaul.run(small, "out", blocks=7, batch=3, **options)
    for shard in ["1/2", "0/2"]:
        results = foghaul.run(small, "out", shard=shard, **options)
    assert results.to_pandas().equals(whole) and results.scenario["policies"] == ["best"]
    assert "best" in results.plot(schemes="best")["cdf"].svg

    assert "best" in command("summary", "out").stdout and command("plot", "out").returncode == 0
    assert "policy best" in command("explain", "out").stderr
    assert "is a Python function" in command("run", "out/scenario.toml", "--out=out", "--blocks=50").stderr
    with pytest.raises(foghaul.InputError, match=r"policies is \[.best.\] there and not set here.*with out$"):
        foghaul.run(small, "out", overrides={"schemes": ["hybrid"]})


def test_a_policy_alone_stops_on_confidence(small):
    scenario = {**small, "schemes": [], "blocks": 10**6, "stop": {"relative_width": 0.1}, "sweep": None}
    results = foghaul.run(scenario, policies={"mine": each_antenna})
    assert results.complete and set(results.to_pandas()["scheme"]) == {"mine"}
    assert results.summary["blocks_done"] < 1000 and results.summary["audit"]["blocks"] > 0


def test_an_exception_in_a_policy_keeps_its_traceback_and_the_finished_blocks(small):
    def breaks_later(batch):
        return each_antenna(batch) if batch.block[0] < 16 else 1 / 0

    options = {"batch": 16, "threads": 1}
    with pytest.raises(ZeroDivisionError) as raised:
        foghaul.run(small, "out", policies={"mine": breaks_later}, **options)
    assert traceback.extract_tb(raised.tb)[-1].name == "breaks_later"
    assert foghaul.Results.open("out").summary["blocks_done"] == 16
    resumed = foghaul.run(small, "out", policies={"mine": each_antenna}, **options)
    assert resumed.to_arrow().equals(foghaul.run(small, policies={"mine": each_antenna}).to_arrow())


@pytest.mark.parametrize(
    ("policies", "message"),
    [
        ({"mine": lambda batch: batch.G}, r"the A of the policy mine has the shape \(\d+, 2, 2, 3\).* 2, rows, 2\)"),
        ({"mine": lambda batch: np.nan * each_antenna(batch)}, "the A of the policy mine holds a NaN"),
        ({"mine": lambda batch: None}, "the A of the policy mine must be an array of numbers"),
        ({"Hybrid": each_antenna}, "the name of one of foghaul's schemes"),
        ({"<b>,": each_antenna}, "^the argument policies: .* letters, digits"),
        ({"mine": 3}, "must map names to functions"),
        (each_antenna, "must be a dict"),
    ],
)
def test_a_wrong_policy_is_named(small, policies, message):
    with pytest.raises(foghaul.InputError, match=message):
        foghaul.run(small, policies=policies)
