import gc
import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
from conftest import BINARY, ROOT

import foghaul
from foghaul import _toml


def rates(results):
    return results.to_arrow()["sum_rate_mbps"].to_pylist()


def test_a_dict_a_file_and_overrides_give_the_same_rows(small):
    Path("small.toml").write_text(
        "blocks = 40\n[network]\nusers = 3\nru_antennas = 2\ncu_antennas = 4\n"
        '[sweep]\n"fso.attenuation_db_per_km" = [4.2, 125]'
    )
    overrides = {"network": small["network"], "sweep.fso.attenuation_db_per_km": np.array([4.2, 125])}
    from_dict = foghaul.run(small).to_arrow()
    assert from_dict.num_rows == 2 * 40 * 3
    assert foghaul.run(Path("small.toml")).to_arrow().equals(from_dict)
    assert foghaul.run("paper", blocks=np.int64(40), overrides=overrides).to_arrow().equals(from_dict)


def test_python_values_become_the_same_toml_values():
    text = 'C:\\fog "é" \n\x7f 😀'
    given = {"a": {"b.c": np.float32(0.5), "none": None}, "r": range(2), "t": text, "p": Path("x"), "f": [True, 1e-14]}
    expected = {"a": {"b.c": 0.5}, "r": [0, 1], "t": text, "p": "x", "f": [True, 1e-14]}
    assert tomllib.loads(_toml.document(given)) == expected


def test_results_convert_to_pandas_and_polars(small):
    results = foghaul.run(small, "out")
    frame, polars_frame = results.to_pandas(), results.to_polars(columns=["scheme", "sum_rate_mbps"])
    assert list(frame["sum_rate_mbps"]) == polars_frame["sum_rate_mbps"].to_list() == rates(results)
    assert polars_frame.columns == ["scheme", "sum_rate_mbps"]
    means = frame.groupby(["point", "scheme"], sort=False)["sum_rate_mbps"].mean()
    np.testing.assert_allclose(results.to_pandas("rates")["mean_mbps"], means, rtol=1e-9)

    reopened = foghaul.Results.open("out", percentiles=[10], outage_rate_mbps=1e6)
    assert reopened.complete and "fso-vq" in str(reopened)
    assert reopened.to_polars("rates", columns=["outage_probability", "p10_mbps"])["outage_probability"].min() == 1
    assert "p10" in str(reopened) and "Availability of 1000000 Mbps" in reopened.plot(y="availability")["curves"].svg


def test_arrays_are_the_channels_that_the_engine_uses(small):
    rng = np.random.default_rng(1)
    H = 1e-5 * (rng.normal(size=(6, 2, 2, 3)) + 1j * rng.normal(size=(6, 2, 2, 3)))
    results = foghaul.run(small, channels=H, save_matrices=True)
    rows = results.to_pandas().query("point == 0 and scheme == 'hybrid'")
    np.testing.assert_allclose(np.stack(rows["h_re"]) + 1j * np.stack(rows["h_im"]), H.reshape(6, -1), rtol=1e-6)

    stacked = np.concatenate([H[..., :1], H], axis=3).reshape(6, 4, 4).transpose(1, 2, 0)
    turned = foghaul.run(small, channels=stacked, channel_axes="antenna,user,block", channel_users=range(1, 4))
    assert rates(turned) == rates(results)
    dead = foghaul.run(small, channels={"H": H, "g": np.zeros((6, 2))}).to_pandas()
    assert (dead.query("scheme == 'fso-vq'")["sum_rate_mbps"] == 0).all()


def test_a_dicts_weather_file_starts_from_the_working_directory(small):
    Path("site.csv").write_text("vis\n0\n10\nNA\n")
    results = foghaul.run({**small, "sweep": None, "weather": {"file": "site.csv", "column": "vis", "unit": "km"}})
    assert results.summary["weather"] == {"valid_records": 2, "missing_records": 1, "zero_records": 1}


@pytest.mark.parametrize(
    ("scenario", "options", "message"),
    [
        ({"network": {"users": 0}}, {}, "^network.users is 0, but must be a whole number from 1"),
        ({"fso": {"wether": "haze"}}, {}, "did you mean `fso.weather`"),
        ({"schemes": {"hybrid"}}, {}, "but not {'hybrid'}"),
        ("absent.toml", {}, "no scenario file absent.toml"),
        ("paper", {"backend": "tpu"}, "invalid value 'tpu'"),
        ("paper", {"channels": np.full((1, 2, 8, 8), np.nan)}, r"^H: block 0 \(from 0\) holds a NaN"),
    ],
)
def test_bad_input_raises_the_engines_message(scenario, options, message):
    with pytest.raises(foghaul.InputError, match=message):
        foghaul.run(scenario, **options)


def test_other_failures_have_their_own_types(small):
    Path("file").touch()
    with pytest.raises(foghaul.RunError, match="cannot create"):
        foghaul.run(small, "file/out")
    with pytest.raises(TypeError, match="unknown option 'users'"):
        foghaul.run(small, users=4)


def test_progress_goes_to_a_function_or_a_bar(small, capsys):
    seen = []
    foghaul.run(small, progress=lambda done, total: seen.append((done, total)))
    assert (seen[0], seen[-1], capsys.readouterr().err) == ((0, 80), (80, 80), "")
    foghaul.run(small, progress=True)
    assert "100%" in capsys.readouterr().err


def test_an_interrupt_keeps_the_finished_blocks(small):
    def interrupt(done, total):
        if done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        foghaul.run(small, "out", blocks=10**9, progress=interrupt)
    with pytest.warns(UserWarning, match="unfinished"):
        assert foghaul.Results.open("out").to_arrow().num_rows > 0


def test_a_damaged_folder_gives_no_rows(small):
    part = next((foghaul.run(small, "out").path / "blocks").iterdir())
    part.with_name("copy.parquet").write_bytes(part.read_bytes())
    with pytest.raises(foghaul.RunError, match="repeats"):
        foghaul.Results.open("out").to_arrow()


def test_only_a_temporary_folder_goes_with_its_results(small):
    paths = [foghaul.run(small).path, foghaul.run(small, "out").path]
    gc.collect()
    assert [path.exists() for path in paths] == [False, True]


def test_a_layout_from_a_file_or_an_array_has_drops_an_objective_and_figures(small):
    users = np.array([[10, 20], [150.5, 30], [90, 180]])
    np.savetxt("users.txt", users)
    layout = {"side_m": 200, "radio_units": "grid", "blocks_per_drop": 4, "central_unit": (900, 0)}
    scenario = {**small, "objective": {"weights": np.array([1, 2, 0])}}
    results = foghaul.run({**scenario, "layout": {**layout, "users": "users.txt"}})
    rows = results.to_pandas()
    assert rates(results) == rates(foghaul.run({**scenario, "layout": {**layout, "users": users}}))
    assert (rows["drop"] == rows["block"] // 4).all()
    np.testing.assert_allclose(np.stack(rows["user_rate_sic_mbps"]) @ [1, 2, 0], rows["objective_mbps"], rtol=1e-9)

    first = rows.query("point == 1 and scheme == 'hybrid'")
    averaged = np.stack(first["user_rate_mmse_mbps"]).reshape(-1, 4, 3).mean(1)
    users = results.to_pandas("users").query("point == 1 and scheme == 'hybrid' and detector == 'mmse'")
    assert users["likely_95_mbps"].iloc[0] == pytest.approx(np.percentile(averaged, 5))
    assert results.to_pandas("rates")["objective_mean_mbps"][3] == pytest.approx(first["objective_mbps"].mean())

    figures = results.plot(schemes=["hybrid"], where={"fso.weather": ["haze", "heavy-fog"]}, log_cdf=True, drop=2)
    assert list(figures) == ["curves", "cdf", "objective-cdf", "user-cdf", "map"]
    assert figures._repr_html_().count("data:image/png") == 5 and "drop 2" in figures["map"].svg
    figures["map"].save("map.png")
    assert Path("map.png").read_bytes().startswith(b"\x89PNG")
    with pytest.raises(foghaul.InputError, match="no hybrid rates of drop 10"):
        results.plot(drop=10)


def test_some_antennas_and_units_of_an_array_are_taken(small):
    H = 1e-5 * np.random.default_rng(2).normal(size=(6, 4, 5, 3, 2))
    options = {"channel_axes": "block,ru,antenna,user,part", "channel_units": [3, 1], "channel_antennas": range(2, 4)}
    chosen = (H[..., 0] + 1j * H[..., 1])[:, [3, 1], 2:4]
    assert rates(foghaul.run(small, channels=H, **options)) == rates(foghaul.run(small, channels=chosen))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"blocks": 0}, "^the argument blocks: blocks is 0"),
        ({"threads": 0}, "for 'threads'"),
        ({"backend": "cpu", "adapter": 0}, '^adapter picks a GPU: drop backend="cpu"$'),
        ({"channels": np.ones((3, 2, 2, 3)), "blocks": 9}, "use blocks=3$"),
        ({"channels": np.ones((3, 2, 2, 3)), "channel_axes": "block,ru"}, 'add channel_axes="block,ru,'),
        ({"channels": np.ones((3, 2, 2, 3)), "overrides": {"layout.side_m": 99}}, r'overrides=\{"layout.*: None'),
    ],
)
def test_messages_name_arguments_and_not_flags(small, options, message):
    with pytest.raises(foghaul.InputError, match=message) as raised:
        foghaul.run(small, **options)
    assert "--" not in str(raised.value)


def test_another_build_of_the_engine_can_be_chosen(small, monkeypatch):
    own = foghaul.run(small)
    monkeypatch.setenv("FOGHAUL_BINARY", str(BINARY))
    other = foghaul.run(small)
    assert other.to_arrow().equals(own.to_arrow()) and "fso-vq" in str(other) and "cdf" in other.plot()
    with pytest.raises(foghaul.InputError, match="^network.users is 0"):
        foghaul.run({"network": {"users": 0}})
    monkeypatch.setenv("FOGHAUL_BINARY", "absent")
    with pytest.raises(foghaul.FoghaulError, match="cannot start absent"):
        foghaul.run(small)


@pytest.mark.parametrize("variable", [{"FOGHAUL_BINARY": str(BINARY)}, {"PATH": str(BINARY.parent)}])
def test_a_checkout_without_the_extension_module_runs_on_a_binary(variable):
    shutil.copytree(ROOT / "python" / "foghaul", "bare/foghaul", ignore=shutil.ignore_patterns("*.so"))
    script = "import foghaul; print(foghaul.run('paper', blocks=1, backend='cpu').to_arrow().num_rows)"
    script += "; foghaul.draw('paper', 1)"
    environment = {**os.environ, "PYTHONPATH": "bare", **variable}
    done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True)
    assert done.stdout == "3\n" and "install foghaul with pip" in done.stderr
