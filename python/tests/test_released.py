"""The examples in the docs of the released versions. They stand for users' code, and never change.

Commits ebf29d6 and 0da751e have the same examples, except on the Python page.
"""

from pathlib import Path

import pytest

import foghaul


def examples(page):
    return (Path(__file__).parent / "released" / f"{page}.txt").read_text().split("# ---")


@pytest.mark.parametrize(("page", "figures"), [("python", []), ("python-0da751e", ["availability.png"])])
def test_the_python_page(page, figures, capsys):
    exec("".join(examples(page)), {})
    out = capsys.readouterr().out
    assert all(words in out for words in ["fso-vq", "fronthaul_distance_m", "availability", "network.users is 0"])
    assert [path.name for path in Path().glob("*.png") if path.read_bytes().startswith(b"\x89PNG")] == figures


def test_the_output_page(capsys):
    foghaul.run("paper", "results/paper", blocks=32, backend="cpu")
    for example, words in zip(examples("output"), ["paired gain", "rf_fronthaul_share", "fso-vq", "cpu"], strict=True):
        exec(example, {})
        assert words in capsys.readouterr().out
