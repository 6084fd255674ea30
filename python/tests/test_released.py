"""The examples in the docs of the released version, commit ebf29d6. They stand for users' code, and never change."""

from pathlib import Path

import foghaul


def examples(page):
    return (Path(__file__).parent / "released" / f"{page}.txt").read_text().split("# ---")


def test_the_python_page(capsys):
    exec("".join(examples("python")), {})
    out = capsys.readouterr().out
    assert all(words in out for words in ["fso-vq", "fronthaul_distance_m", "availability", "network.users is 0"])


def test_the_output_page(capsys):
    foghaul.run("paper", "results/paper", blocks=32, backend="cpu")
    for example, words in zip(examples("output"), ["paired gain", "rf_fronthaul_share", "fso-vq", "cpu"], strict=True):
        exec(example, {})
        assert words in capsys.readouterr().out
