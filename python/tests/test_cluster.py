import contextlib
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
import ray
from conftest import BINARY
from ray_cluster import NODE, two_nodes

import foghaul
import foghaul.cluster
from foghaul.cluster import _gpu, _pieces


@pytest.fixture(scope="module")
def cluster():
    with two_nodes() as cluster:
        ray.init(address=cluster.address)
        yield cluster
        ray.shutdown()


def single(scenario, **options):
    return foghaul.run(scenario, **{"backend": "cpu", **options}).to_arrow()


def freeze_a_worker(node):
    """Suspends one of the node's workers in the middle of a task, so that the task cannot finish first."""
    raylet = psutil.Process(node.all_processes["raylet"][0].process.pid)
    for _ in range(50):
        for process in raylet.children(recursive=True):
            with contextlib.suppress(psutil.Error):
                if "ray::solve" in " ".join(process.cmdline()):
                    process.suspend()
                    return process
        time.sleep(0.002)
    return None


def killer(cluster, victims):
    """A progress function that kills the next of the victims on the second node whenever it finds a task there."""

    def kill(done, total):
        [node] = cluster.worker_nodes
        if victims and done and (worker := freeze_a_worker(node)):
            if victims.pop(0) == "node":
                cluster.remove_node(node, allow_graceful=False)
                cluster.add_node(**NODE)
            # Ray may have cleared it away already.
            with contextlib.suppress(psutil.NoSuchProcess):
                worker.kill()

    return kill


def test_the_cluster_has_two_nodes_and_stays_on_loopback(cluster):
    assert [node["NodeManagerAddress"] for node in ray.nodes() if node["Alive"]] == ["127.0.0.1"] * 2
    assert "dashboard" not in cluster.head_node.all_processes
    sockets = [socket for child in psutil.Process().children(recursive=True) for socket in child.net_connections()]
    hosts = {address.ip for socket in sockets for address in (socket.laddr, socket.raddr) if address}
    assert hosts and hosts <= {"127.0.0.1", "::ffff:127.0.0.1", "::1"}


def test_rows_equal_a_single_runs_although_workers_die(cluster, small):
    victims = ["worker", "node"]
    progress = killer(cluster, victims)
    results = foghaul.cluster.run(small, "out", blocks=6000, task_blocks=250, progress=progress)
    assert victims == []
    assert results.to_arrow().equals(single(small, blocks=6000))
    assert (results.path / "summary.parquet").exists()


def test_policies_travel_to_the_nodes_and_their_exceptions_come_back(cluster, small):
    gain = 3.0
    policies = {"mine": lambda batch: gain * batch.G.conj().swapaxes(2, 3)[:, :, :1]}
    results = foghaul.cluster.run(small, "out", policies=policies, task_blocks=25)
    assert results.to_arrow().equals(single(small, policies=policies))
    with pytest.raises(ZeroDivisionError, match="1 / 0"):
        foghaul.cluster.run(small, policies={"mine": lambda batch: 1 / 0})


def test_the_caller_can_use_another_build_of_the_engine(cluster, small, monkeypatch):
    monkeypatch.setenv("FOGHAUL_BINARY", str(BINARY))
    assert foghaul.cluster.run(small, task_blocks=25).to_arrow().equals(single(small))


def test_a_run_resumes_and_redoes_only_what_is_missing_or_damaged(cluster, small):
    def interrupt(done, total):
        if done >= 40:
            with pytest.raises(foghaul.InputError, match="another run"):
                foghaul.run(small, "out")
            with pytest.raises(foghaul.InputError, match="another run"):
                foghaul.cluster.run(small, "out")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        foghaul.cluster.run(small, "out", task_blocks=10, progress=interrupt)
    damaged, *kept = Path("out/blocks").iterdir()
    data = bytearray(damaged.read_bytes())
    data[100] ^= 1
    damaged.write_bytes(data)

    seen = []
    results = foghaul.cluster.run(small, "out", progress=lambda done, total: seen.append(done))
    assert (seen[0], seen[-1]) == (30, 80)
    assert all(path.exists() for path in kept)
    assert results.to_arrow().equals(single(small))
    with pytest.raises(foghaul.InputError, match="seed is 1 there and 2 here"):
        foghaul.cluster.run(small, "out", seed=2)


def test_points_stop_where_a_single_run_stops_them(cluster, small):
    scenario = {**small, "blocks": 5000, "schemes": ["hybrid"], "stop": {"relative_width": 0.02, "min_blocks": 20}}
    rows = foghaul.cluster.run(scenario).to_arrow()
    assert 100 < rows.num_rows < 10_000
    assert rows.equals(single(scenario))


def test_channels_and_weather_reach_nodes_that_cannot_see_the_files(cluster, small):
    Path("site.csv").write_text("vis\n0\n0.3\n10\n")
    np.save("H.npy", np.random.default_rng(1).normal(size=(4, 3, 30)))
    weather = {"file": "site.csv", "column": "vis", "unit": "km"}
    options = {"channels": "H.npy", "channel_gain_db": -90, "overrides": {"sweep": None, "weather": weather}}
    expected = single(small, **options)

    def hide(done, total):
        for path in map(Path, ["site.csv", "H.npy"]):
            if done == 0:
                path.rename(f"{path}.hidden")
            elif done == total:
                Path(f"{path}.hidden").rename(path)

    assert foghaul.cluster.run(small, task_blocks=8, progress=hide, **options).to_arrow().equals(expected)


def test_drops_that_tasks_cut_in_two_give_a_single_runs_rows(cluster, small):
    Path("units.csv").write_text("x;y\n20,5;30\n150;170\n")
    layout = {"side_m": 200, "radio_units": "units.csv", "blocks_per_drop": 7}
    scenario = {**small, "layout": layout, "pilots": {"count": 2, "coherence_samples": 50}}
    assert foghaul.cluster.run(scenario, task_blocks=25).to_arrow().equals(single(scenario))


def test_cases_and_local_combining_give_a_single_runs_rows(cluster, small):
    Path("units.csv").write_text("name,x,y,links\nA,20,30,fibre\nB,150,170,fso+mmwave\n")
    placed = {"name": "placed", "layout": {"side_m": 200, "radio_units": "units.csv", "blocks_per_drop": 7}}
    scenario = {**small, "schemes": ["fso-vq", "fso-lsfd"], "case": [{"name": "plain"}, placed]}
    results = foghaul.cluster.run(scenario, task_blocks=25)
    assert results.to_arrow().equals(single(scenario))
    assert results.to_arrow().equals(single(results.scenario))
    assert set(results.to_arrow()["case"].to_pylist()) == {"plain", "placed"}
    assert results.to_arrow("case_gains")["baseline_case"].to_pylist() == ["plain"] * 4
    assert results.to_arrow("sites")["name"].to_pylist()[-2:] == ["A", "B"]


def test_tasks_go_to_a_gpu_where_there_is_one(cluster, small):
    node = cluster.add_node(**{**NODE, "num_gpus": 1})
    try:
        results = foghaul.cluster.run(small, backend="gpu", overrides={"schemes": ["fso-sq"]})
        assert [device["backend"] for device in results.summary["devices"]] == ["gpu"]
    finally:
        cluster.remove_node(node)


def test_the_released_example_runs(cluster):
    rule = "stop.relative_width = 0.5\nschemes = ['fso-sq']"
    Path("sweep.toml").write_text(f"{rule}\nsweep.network.users = [2, 3]")
    names = {}
    exec((Path(__file__).parent / "released" / "cluster.txt").read_text(), names)
    assert names["results"].complete and names["results"].summary["points"] == 2


def test_the_command_takes_the_flags_of_run(cluster):
    command = [sys.executable, "-m", "foghaul.cluster", "paper", "--out", "out", "--address", cluster.address]
    done = subprocess.run([*command, "--blocks", "20", "--set", "network.users=2"], capture_output=True, text=True)
    assert done.returncode == 0 and "fso-vq" in done.stdout, done.stderr
    assert foghaul.Results.open("out").to_arrow().equals(single("paper", blocks=20, overrides={"network.users": 2}))
    refused = subprocess.run([*command, "--set", "network.users=0"], capture_output=True, text=True)
    assert refused.returncode == 2 and "network.users is 0" in refused.stderr


def test_a_task_takes_the_engines_default_adapter_unless_that_is_software():
    cards = [{"index": index, "kind": "discrete", "default": index == 1} for index in range(3)]
    assert _gpu.default_adapter(cards, software=False)["index"] == 1
    lavapipe = [{"index": 0, "kind": "software", "default": True}]
    assert _gpu.default_adapter(lavapipe, software=True)["index"] == 0
    with pytest.raises(foghaul.RunError, match="Vulkan driver"):
        _gpu.default_adapter(lavapipe, software=False)


@pytest.mark.parametrize("seed", range(20))
def test_tasks_cover_the_missing_blocks_once_and_grow_to_their_target(seed):
    rng = np.random.default_rng(seed)
    rate, slots = 10 ** rng.uniform(0, 4), int(rng.integers(1, 20))
    missing = [{"point": point, "start": 7, "end": 8 + int(rng.integers(1, 200) * rate)} for point in range(30)]
    cutter, reached, sizes = _pieces.Cutter(None), dict.fromkeys(range(30), 7), []
    cutter.add(missing)
    while cutter.left:
        piece = cutter.take(slots)
        for span in piece:
            assert reached[span["point"]] == span["start"] < span["end"]
            reached[span["point"]] = span["end"]
        sizes.append(_pieces.count(piece))
        cutter.observe(sizes[-1], 0.05, sizes[-1] / rate, 100 * sizes[-1])
    assert list(reached.values()) == [span["end"] for span in missing]
    assert max(sizes[1:]) == pytest.approx(rate * _pieces.TARGET_SECONDS, abs=1)
    assert sizes[-1] <= rate * _pieces.SHORTEST_SECONDS + 1
