"""Figures from Python: their numbers, their options, and their files as other programs read them."""

import io
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from test_docs import examples

import foghaul

TITLE = "α₀ <b>&amp; (50%) \\ end"
FORMULA = '=HYPERLINK("x"), 7'


def output(*command):
    done = subprocess.run(command, capture_output=True, check=True)
    assert not done.stderr
    return done.stdout


def test_data_has_the_summarys_numbers_in_the_figures_unit(small):
    results = foghaul.run({**small, "rf": {"bandwidth_mhz": 20}, "output": {"user_rates": True}})
    figures = results.plot(figures="curves", y=["sum-rate", "user-likely"], rate_unit="bit/s/Hz")
    assert list(figures) == ["curves", "curves-user-likely"]

    data, rates = figures["curves"].data.to_pydict(), results.to_arrow("rates").to_pydict()
    assert (data["scheme"], data["fso_attenuation_db_per_km"]) == (rates["scheme"], [4.2] * 3 + [125] * 3)
    assert data["mean_sum_rate_bit_per_s_per_hz"] == [mbps / 20 for mbps in rates["mean_mbps"]]
    no_interval = figures["curves-user-likely"].data["interval_low"]
    assert no_interval.type == "double" and no_interval.null_count == 6

    figures["curves"].save("curves.CSV")
    assert Path("curves.CSV").read_text() == figures["curves"].csv
    with pytest.raises(foghaul.InputError, match=r"\.pdf or \.csv, not as curves\.eps"):
        figures["curves"].save("curves.eps")


def test_limits_and_labels_are_passed_on(small):
    results = foghaul.run(small)
    svg = results.plot(x_limits=(-50, None), y_limits=np.array([0, 20000]), x_label="Fog", y_label="")["curves"].svg
    words = [text.text.strip() for text in ElementTree.fromstring(svg).iterfind("{*}text")]
    assert {"−50", "20000", "Fog"} <= set(words) and "Mbps" not in svg
    with pytest.raises(foghaul.InputError, match="from 5 to 1, but its lower limit must be below"):
        results.plot(y_limits=(5, 1))


def test_names_stay_text_in_every_format(small):
    layout = {"side_m": 400, "radio_units": [[100, 100], [300, 300]], "ru_names": [FORMULA, "7"]}
    figure = foghaul.run({**small, "blocks": 2, "layout": layout}).plot(figures="map", title=TITLE)["map"]
    assert figure.data["name"].to_pylist() == [FORMULA, "7", None, None, None]
    assert '"\'=HYPERLINK(""x""), 7"' in figure.csv
    assert {TITLE, FORMULA} <= {text.text.strip() for text in ElementTree.fromstring(figure.svg).iterfind("{*}text")}
    figure.save("map.pdf")
    text = output("pdftotext", "-raw", "map.pdf", "-").decode()
    assert TITLE in text and FORMULA in text


def test_the_pdf_is_one_column_of_vectors_with_its_font_embedded(small):
    figure = foghaul.run(small).plot()["curves"]
    figure.save("curves.pdf")
    [font] = output("pdffonts", "curves.pdf").decode().splitlines()[2:]
    is_embedded, is_subset, has_unicode = font.split()[-5:-2]
    assert "+DejaVuSans" in font and is_embedded == is_subset == has_unicode == "yes"
    assert len(output("pdfimages", "-list", "curves.pdf").splitlines()) == 2, "only the table's heading"
    assert len(figure.pdf) < 40_000

    page = io.BytesIO(output("pdftoppm", "-r", "100", "curves.pdf"))
    page.readline()
    width, height = map(int, page.readline().split())
    page.readline()
    pixels = np.frombuffer(page.read(), np.uint8).reshape(height, width, 3).astype(int)
    assert width in (350, 351)
    # Only the y axis's label is this far to the left, and the first scheme's line is blue.
    assert (pixels[:, :16].max(axis=2) < 100).sum() > 30
    assert (np.abs(pixels - [0, 114, 178]).max(axis=2) < 30).sum() > 100


def test_the_page_on_figures_runs(capsys):
    exec("\n".join(examples("figures.md")), {})
    assert Path("outage.pdf").read_bytes().startswith(b"%PDF") and capsys.readouterr().out.startswith("[0.0, 0.0, ")
