import os
import runpy
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
from conftest import ROOT

import foghaul

SMALL = {"network": {"users": 3, "ru_antennas": 2, "cu_antennas": 4}, "fso": {"weather": "moderate-fog"}}
TOWN = {
    "network": {"users": 4, "radio_units": 3, "ru_antennas": 2, "cu_antennas": 4, "sample_rate_mhz": 50},
    "layout": {"side_m": 200, "blocks_per_drop": 4, "central_unit": [700, 0]},
    "access": {"shadowing_db": 4, "angular_spread_deg": 15, "power_control": -0.5},
    "pilots": {"count": 2, "coherence_samples": 50},
    "sweep": {"fso.weather": ["clear", "heavy-fog"]},
}


def normal(rng, *shape):
    return rng.normal(size=(*shape[:-1], 2 * shape[-1])).view(complex)


def adjoint(matrices):
    return matrices.conj().swapaxes(-1, -2)


def by_hand(G, A):
    """f and the loads."""
    noise = np.eye(A.shape[2]) + A @ adjoint(A)
    sent = A @ G
    information = np.eye(G.shape[3]) + (adjoint(sent) @ np.linalg.solve(noise, sent)).sum(1)
    return np.linalg.slogdet(information)[1] / np.log(2), np.linalg.slogdet(noise + sent @ adjoint(sent))[1] / np.log(2)


@pytest.mark.parametrize(
    ("scenario", "schemes"),
    [
        (SMALL, ["hybrid", "fso-vq", "fso-sq", "hybrid-sq", "hybrid-wz", "cut-set", "ideal", "fso-evd", "fso-uniform"]),
        ({**SMALL, "solver": {"method": "gss-aco", "alpha0": 0.8}}, ["hybrid"]),
        ({**SMALL, "objective": {"receiver": "mmse", "weights": [1, 2, 4]}}, ["hybrid", "fso-sq"]),
        (TOWN, ["hybrid", "fso-sq", "ideal", "fso-evd", "fso-uniform"]),
        ({**TOWN, "access": {}, "objective": {"goal": "mmse-proportional"}}, ["hybrid", "hybrid-sq"]),
    ],
)
def test_solve_on_drawn_blocks_gives_the_rates_of_run(scenario, schemes):
    point = int("sweep" in scenario)
    rows = foghaul.run({**scenario, "schemes": schemes}, blocks=24, seed=5, backend="cpu").to_pandas()
    batch = foghaul.draw(scenario, 18, start=6, point=point, seed=5)
    for scheme in schemes:
        stored = rows[(rows["point"] == point) & (rows["scheme"] == scheme) & (rows["block"] >= 6)]
        best = foghaul.solve(batch, scheme)
        figure = "objective_mbps" if "objective" in scenario else "sum_rate_mbps"
        np.testing.assert_allclose(
            getattr(best, figure), stored[figure], rtol=1e-3 if "wz" in scheme else 1e-5, atol=1e-9
        )
        assert list(best.status) == list(stored["status"]) and list(batch.block) == list(stored["block"])
        if scheme == "hybrid" and "solver" not in scenario:
            again = foghaul.evaluate(batch, best.A)
            np.testing.assert_allclose(getattr(again, figure), getattr(best, figure), rtol=2e-4)
            np.testing.assert_allclose(again.access_bits, best.access_bits, rtol=2e-4)


def test_a_drawn_batch_tells_its_drops_and_the_way_back_to_the_antennas():
    batch = foghaul.draw(TOWN, 8)
    assert list(batch.drop) == [0] * 4 + [1] * 4 and batch.bandwidth_mhz == pytest.approx(40 * 48 / 50)
    assert (batch.gains.shape, batch.ru_positions.shape, batch.pilot.shape) == ((8, 3, 4), (8, 3, 2), (8, 4))
    assert (batch.user_positions[0] == batch.user_positions[3]).all() and batch.pilot.max() == 1
    assert np.abs(batch.noise_root[..., 1, 0]).min() > 0 and not batch.noise_root[..., 0, 1].any()
    with pytest.raises(foghaul.InputError, match="hybrid-sq cannot take this batch"):
        foghaul.solve(batch, "hybrid-sq")

    white = foghaul.draw({**TOWN, "access": {}}, 2).noise_root
    assert (white[..., 0, 0] == white[..., 1, 1]).all() and white[..., 0, 0].real.min() > 1
    part = batch[[5, 2]]
    assert len(part) == 2 and list(part.block) == [5, 2] and len(batch[3]) == 1 and foghaul.draw(SMALL, 1).gains is None
    assert list(foghaul.solve(part).sum_rate_mbps) == list(foghaul.solve(batch).sum_rate_mbps[[5, 2]])


def test_draw_takes_channels_as_run_does():
    H = 1e-5 * normal(np.random.default_rng(1), 6, 2, 2, 3)
    stored = foghaul.run({**SMALL, "schemes": "hybrid"}, channels=H, channel_gain_db=3).to_pandas()["sum_rate_mbps"]
    best = foghaul.solve(foghaul.draw(SMALL, 6, channels=H, channel_gain_db=3))
    np.testing.assert_allclose(best.sum_rate_mbps, stored, rtol=1e-5)
    with pytest.raises(foghaul.InputError, match="channels holds 6 blocks"):
        foghaul.draw(SMALL, 6, start=1, channels=H)


@pytest.mark.parametrize("backend", ["cpu", "gpu"])
@pytest.mark.parametrize("rows", [1, 3, 5])
def test_evaluate_matches_the_formulas_and_finds_the_largest_alpha0(backend, rows):
    rng = np.random.default_rng(rows)
    G, A = 3 * normal(rng, 20, 2, 3, 4), normal(rng, 20, 2, rows, 3)
    access, loads = by_hand(G, A)
    optical = foghaul.evaluate(foghaul.Batch(G, [6, 9], bandwidth_mhz=20), A, backend=backend)
    np.testing.assert_allclose(optical.fronthaul_bits, loads, rtol=1e-5)
    np.testing.assert_allclose(optical.alpha0, np.minimum(1, ([6, 9] / loads).min(1)), rtol=1e-5)
    np.testing.assert_allclose(optical.sum_rate_mbps, 20 * optical.alpha0 * access, rtol=1e-5)
    np.testing.assert_allclose(optical.user_rate_sic_mbps.sum(1), optical.sum_rate_mbps)
    assert not optical.alpha.any() and optical.objective_mbps is None and optical.A is A

    hybrid = foghaul.evaluate(foghaul.Batch(G, [2, 0], rf_bits=30), A, backend=backend)
    needed = np.maximum(hybrid.alpha0[:, None] * loads - [2, 0], 0) / 30
    np.testing.assert_allclose(hybrid.alpha, needed, atol=1e-5)
    np.testing.assert_allclose(hybrid.alpha0 + hybrid.alpha.sum(1), 1)


def test_fit_fills_each_dedicated_capacity_from_any_scale():
    rng = np.random.default_rng(2)
    G, A = 30 * normal(rng, 5, 4, 3, 4), normal(rng, 5, 4, 2, 3) * np.logspace(-200, 200, 5)[:, None, None, None]
    A[:, 3] = 0
    fitted = foghaul.evaluate(foghaul.Batch(G, [0, 1e-6, 25, 9]), A, fit=True)
    np.testing.assert_allclose(by_hand(G, fitted.A)[1], np.tile([0, 1e-6, 25, 0], (5, 1)), rtol=1e-7, atol=1e-14)
    assert (fitted.alpha0 == 1).all()
    unlimited = foghaul.Batch(G, 1e6)
    fine = foghaul.evaluate(unlimited, normal(rng, 5, 4, 3, 3), fit=True).sum_rate_mbps
    np.testing.assert_allclose(fine, foghaul.solve(unlimited, "ideal").sum_rate_mbps, rtol=1e-5)


def test_multipliers_are_the_slopes_of_the_optimum():
    G = 3 * normal(np.random.default_rng(3), 8, 2, 2, 3)
    rates = [foghaul.solve(foghaul.Batch(G, [8 + more, 8]), "fso-vq", effort="thorough") for more in (-0.2, 0, 0.2)]
    slopes = (rates[2].access_bits - rates[0].access_bits) / 0.4
    np.testing.assert_allclose(rates[1].multipliers[:, 0], slopes, atol=0.02)
    assert foghaul.solve(foghaul.Batch(G, 8), "fso-sq").multipliers is None


def test_any_layout_and_precision_gives_the_same_rates():
    rng = np.random.default_rng(4)
    G, A = (rng.integers(-9, 9, shape) for shape in [(70, 2, 3, 4), (70, 2, 2, 3)])
    wanted = foghaul.evaluate(foghaul.Batch(G + 0j, 9), A + 0j, gradient=True)
    unaligned = lambda x: np.frombuffer(b"." + (x + 0j).tobytes(), complex, offset=1).reshape(x.shape)  # noqa: E731
    forms = [np.asfortranarray, np.ndarray.tolist, unaligned, lambda x: np.repeat(x + 0j, 2, 3)[::-1, ..., ::2][::-1]]
    forms += [lambda x, kind=kind: np.asfortranarray(x, kind) for kind in ["c8", "f4", "f8", "f2", ">c16", "G", "i1"]]
    for form in forms:
        got = foghaul.evaluate(foghaul.Batch(form(G), 9), form(A), gradient=True, threads=3)
        assert (got.sum_rate_mbps == wanted.sum_rate_mbps).all() and (
            got.access_gradient == wanted.access_gradient
        ).all()


G = np.ones((4, 2, 3, 5))
BATCH = foghaul.Batch(G, 5)
WITH_NAN = np.where(np.arange(4)[:, None, None, None] == 2, np.nan, G)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: foghaul.Batch(G[0], 1), r"^G has the shape \(2, 3, 5\), but must have the shape \(blocks, M, N, K\)"),
        (lambda: foghaul.Batch(G[:0], 1), "^G has the shape .* at least one of each"),
        (lambda: foghaul.Batch(np.ones((1, 1, 1, 65)), 1), "^G has the shape .* 64 users"),
        (lambda: foghaul.Batch(np.broadcast_to(1.0, (10**12, 2, 3, 5)), 1), "^G has 1000000000000 blocks, but"),
        (lambda: foghaul.Batch(WITH_NAN, 1), "^G holds a NaN or an infinity in block 2"),
        (lambda: foghaul.Batch("G", 1), "^G must be an array of numbers"),
        (lambda: foghaul.Batch(G, [1, 2, 3]), r"^dedicated_bits has the shape \(3,\).* \(4, 2\)"),
        (lambda: foghaul.Batch(G, 1, rf_bits=[1, -1]), "^rf_bits is -1 in block 0"),
        (lambda: foghaul.Batch(G, np.nan), "^dedicated_bits is NaN"),
        (lambda: foghaul.Batch(G, 1, bandwidth_mhz=0), "^bandwidth_mhz is 0"),
        (lambda: foghaul.Batch(G, 1, objective="fair"), '^objective.goal is "fair", but must be one of'),
        (lambda: foghaul.Batch(G, 1, objective={"weights": [1, 2]}), "^objective.weights is a list of 2"),
        (lambda: foghaul.evaluate(BATCH, G), r"^A has the shape \(4, 2, 3, 5\).* \(4, 2, rows, 3\)"),
        (lambda: foghaul.evaluate(BATCH, WITH_NAN[..., :3]), "^A holds a NaN or an infinity in block 2"),
        (lambda: foghaul.evaluate(G, G), "^batch is a ndarray"),
        (lambda: foghaul.solve(BATCH, "best"), "^scheme is 'best', but must be one of hybrid, "),
        (lambda: foghaul.solve(BATCH, alpha0=2), "^alpha0 is 2, but must be"),
        (lambda: foghaul.solve(foghaul.Batch(np.ones((1, 9, 1, 1)), 1), "fso-wz"), "from 1 to 8 for fso-wz"),
        (lambda: foghaul.solve(BATCH, backend="tpu"), '^backend is "tpu", but must be one of auto, gpu, cpu'),
        (
            lambda: foghaul.solve(BATCH, backend="gpu", precision="f64"),
            '^precision="f64" .* drop backend="gpu" and adapter',
        ),
        (lambda: foghaul.solve(BATCH, threads=0), "^threads is 0"),
        (lambda: foghaul.draw("paper", 10**11), "^blocks has 100000000000 blocks, but"),
        (lambda: foghaul.draw("paper", 0), "^blocks is 0"),
        (lambda: foghaul.draw("paper", 1, point=1), "^point is 1"),
        (lambda: foghaul.draw({"network": {"users": 0}}, 1), "^network.users is 0"),
    ],
)
def test_bad_input_names_the_argument(call, message):
    with pytest.raises(foghaul.InputError, match=message):
        call()


def test_a_call_lets_other_threads_run_and_obeys_ctrl_c():
    batch = foghaul.draw("paper", 50_000)
    # The timer's thread can only send the signal while the call has let go of the GIL. The call would take minutes.
    threading.Timer(0.2, os.kill, [os.getpid(), signal.SIGINT]).start()
    began = time.monotonic()
    with pytest.raises(KeyboardInterrupt):
        foghaul.solve(batch, method="gss-aco", threads=1)
    assert time.monotonic() - began < 60


def test_memory_beyond_the_arrays_is_flat():
    script = """
import resource, sys, numpy as np, foghaul
G = np.broadcast_to(np.random.default_rng(1).normal(size=(2, 8, 8)).astype("c8"), (int(sys.argv[1]), 2, 8, 8))
rates = foghaul.evaluate(foghaul.Batch(G, 9), G, threads=2)
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024)"""
    few, many = (int(subprocess.check_output([sys.executable, "-c", script, blocks])) for blocks in ("20000", "220000"))
    # The results take 250 bytes a block, and a copy of either array would take 2,048.
    assert many - few < 200_000 * 500


def test_the_examples_run(capsys):
    runpy.run_path(ROOT / "python/examples/heuristic.py")
    assert "strongest four" in capsys.readouterr().out and os.path.getsize("heuristic.png") > 10_000

    runpy.run_path(ROOT / "python/examples/training_set.py")
    shares = [float(line.split()[2].rstrip("%")) for line in capsys.readouterr().out.splitlines()]
    assert shares[0] < 80 and 95 < shares[-1] <= 100.1
    assert np.load("training_set.npz")["target"].shape == (500, 2, 8, 8)


def test_drawn_blocks_and_policies_have_the_dedicated_capacity_of_all_links():
    scenario = {
        "blocks": 6,
        "fronthaul": {"links": ["fso+mmwave", "fibre+rf"], "distance_m": 2500},
        "fibre": {"capacity_mbps": 400},
        "weather": {"rain_mm_per_h": 30},
    }
    results = foghaul.run(scenario, policies={"mine": lambda batch: batch.G.conj().swapaxes(2, 3)})
    rows = results.to_pandas()
    batch = foghaul.draw(results.scenario, 6)
    for scheme in ("hybrid", "mine"):
        own = rows[rows.scheme == scheme]
        total = sum(np.stack(own[name]) for name in ("c_fso_mbps", "c_mmwave_mbps", "c_fibre_mbps"))
        np.testing.assert_allclose(40 * batch.dedicated_bits, total, rtol=1e-6)
        assert not np.stack(own.alpha)[:, 0].any()
    assert not batch.rf_bits[:, 0].any()
    np.testing.assert_allclose(
        foghaul.solve(batch).sum_rate_mbps, rows[rows.scheme == "hybrid"].sum_rate_mbps, rtol=1e-4
    )


def test_local_combining_is_refused_because_a_batch_has_no_statistics():
    with pytest.raises(foghaul.InputError, match="needs the statistics of the fading"):
        foghaul.solve(foghaul.draw({**TOWN, "schemes": ["fso-lsfd"]}, 2), "fso-lsfd")
