"""The report in a real browser."""

import html
import json
import os
import re
import shutil
import subprocess

import numpy as np
import pytest

import yure
from yure._synthetic.buildings import accelerometers, building, shaken
from yure._synthetic.ground_motion import earthquake

NAMES = ["屋上の加速度", '<img src=x onerror="alert(1)">$x^$ &amp;']

# The report forbids scripts, so a page around it looks inside.
PROBE = """<iframe src="report.html" style="width: 360px; height: 700px; border: 0"></iframe><pre></pre>
<script>onload = () => {
  const inner = frames[0], page = inner.document;
  document.querySelector("pre").textContent = JSON.stringify({
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    text: page.body.innerText,
    sources: [...page.querySelectorAll("[src], [href]")].map(e => (e.src || e.href).slice(0, 5)),
    drawn: [...page.images].map(image => image.naturalWidth > 0),
    requests: inner.performance.getEntriesByType("resource").map(entry => entry.name),
    scripts: page.scripts.length,
  });
}</script>"""


@pytest.fixture(scope="module")
def result():
    rng, sensors = np.random.default_rng(0), accelerometers(1, 2)
    storeys = [{"mass": 1e5, "stiffness": 6e7, "damping": 2e5}] * 2
    storeys[0] = storeys[0] | {"spring": "bilinear", "yield_displacement": 0.004, "post_yield_ratio": 0.2}
    record, model = shaken(storeys, sensors, earthquake(rng, 800, 0.01), 0.01, rng, 0.03), building(storeys, sensors)
    for output, name in zip(model["output"], NAMES, strict=True):
        record[name], output["channel"] = record.pop(output["channel"]), name
    return yure.fit(model, record)


@pytest.fixture(scope="module")
def report(result, tmp_path_factory):
    return result.save(tmp_path_factory.mktemp("report"))


def browse(page, *options):
    browser = os.environ.get("YURE_BROWSER") or next(
        filter(None, map(shutil.which, ("chromium", "google-chrome"))), None
    )
    if not browser:
        pytest.skip("install Chromium, or name it in YURE_BROWSER")
    quiet = "--disable-quic --no-first-run --disable-background-networking --disable-component-update --disable-sync"
    flags = ["--headless", "--disable-gpu", *quiet.split(), f"--user-data-dir={page.parent / 'profile'}"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")
    return subprocess.run(
        [browser, *flags, *options, page.as_uri()], capture_output=True, text=True, timeout=120
    ).stdout


def test_on_a_narrow_screen_it_needs_no_network_and_shows_names_as_text(report):
    probe = report.with_name("probe.html")
    probe.write_text(PROBE)
    shown = browse(probe, "--allow-file-access-from-files", "--dump-dom")
    seen = json.loads(html.unescape(re.search("<pre>(.*?)</pre>", shown, re.DOTALL)[1]))
    assert seen["overflow"] == 0
    assert (seen["requests"], seen["scripts"], set(seen["sources"])) == ([], 0, {"data:"})
    assert seen["drawn"] == [True] * 6
    assert all(name in seen["text"] for name in NAMES)
    assert seen["text"].index("passed its checks") < seen["text"].index("Parameters")


def test_it_prints_on_a_few_pages(report):
    printed = report.with_suffix(".pdf")
    browse(report, f"--print-to-pdf={printed}", "--no-pdf-header-footer")
    assert 2 <= len(re.findall(rb"/Type\s*/Page\b", printed.read_bytes())) <= 6


def test_python_gets_the_same_figures_with_names_as_text(result):
    figures = result.figures()
    assert list(figures) == ["response", "spectra", "residuals", "loops", "storey-shear", "shapes"]
    title = figures["residuals"].axes[1]._left_title
    assert (title.get_text(), title.get_parse_math()) == (NAMES[1], False)


def test_a_notebook_shows_the_table(result):
    shown = result._repr_html_()
    assert "<td>storey1.stiffness</td>" in shown
    assert "<img" not in shown


def test_a_saved_result_opens_whole(result, report):
    assert yure.Result.load(report.with_name("result.json")).to_json() == result.to_json()
