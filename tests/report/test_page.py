import html
import json
import os
import re
import shutil
import subprocess
from xml.etree import ElementTree

import pandas as pd
import pytest

from eegprism.cli import main
from eegprism.report.text.tables import Table
from tests.studies import edited_manifest, recipe_file

pytestmark = [pytest.mark.quick, pytest.mark.usefixtures("brief_statistics")]

LABELS = {"negative": "<script>hacked=1</script>", "positive": r"=1+$\frac{a$ & 100%_"}
PROBE = """<iframe src="report.html" width="%d" height="800" style="border:0" onload="
  const page = contentDocument, box = id => page.getElementById(id).getBoundingClientRect();
  document.body.textContent = JSON.stringify({
    hacked: 'hacked' in contentWindow, text: page.body.innerText,
    images: [...page.images].map(image => image.naturalWidth),
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    fetched: contentWindow.performance.getEntriesByType('resource').length,
    answers_end: Math.max(...['method', 'electrodes', 'trust'].map(id => box(id).bottom))})
"></iframe>"""


@pytest.fixture(scope="module")
def folder(strong, tmp_path_factory):
    """A small study from the command line, whose names could be taken for code."""
    root = tmp_path_factory.mktemp("report")
    manifest = edited_manifest(
        strong, root, lambda t: t.assign(label=t["label"].map(LABELS), subject="@" + t["subject"])
    )
    recipe = recipe_file(root / "maps.yaml", "rpsd_cnn")
    flags = ("--recipes", recipe, "--folds", 2, "--wandb", "disabled", "--out", root / "run")
    assert main(["study", *map(str, (manifest, *flags))]) == 0
    return root / "run"


@pytest.mark.parametrize("width", [1280, 375])
def test_the_page_shows_offline_in_chromium_with_labels_as_text(folder, tmp_path, width):
    if (chromium := shutil.which("chromium")) is None:
        pytest.skip("needs chromium on PATH")
    shutil.copy(folder / "report.html", tmp_path)
    (tmp_path / "probe.html").write_text(PROBE % width)
    flags = [
        "--headless",
        "--disable-gpu",
        "--no-first-run",
        "--allow-file-access-from-files",
        "--dump-dom",
    ]
    flags += [
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--disable-quic",
    ]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [
        chromium,
        *flags,
        f"--user-data-dir={tmp_path / 'profile'}",
        (tmp_path / "probe.html").as_uri(),
    ]
    dom = subprocess.run(
        command, capture_output=True, encoding="utf-8", check=True, timeout=120
    ).stdout
    page = json.loads(html.unescape(re.search(r"<body>(.*)</body>", dom, re.DOTALL)[1]))
    assert not page["hacked"]
    assert all(label in page["text"] for label in LABELS.values())
    assert len(page["images"]) == 15
    assert all(page["images"])
    assert (page["overflow"], page["fetched"]) == (0, 0)
    assert width < 1000 or page["answers_end"] < 800


def test_labels_stay_text_in_figures_and_spreadsheets(folder):
    texts = set(ElementTree.parse(folder / "figures/embeddings.svg").getroot().itertext())
    assert LABELS["positive"] in texts
    assert pd.read_csv(folder / "tables/people.csv")["Person"].str.startswith("'@").all()
    assert "'" + LABELS["positive"] in set(pd.read_csv(folder / "predictions.csv")["label"])


def test_latex_gets_its_special_characters_escaped():
    latex = Table("t", "", ["a_b"], [[r"[x] \input{y} & 5% ~"]]).latex()
    assert r"a\_b \\" in latex
    assert r"{[}x] \textbackslash{}input\{y\} \& 5\% \textasciitilde{} \\" in latex


def test_the_methods_paragraph_follows_the_settings(folder):
    page = (folder / "report.html").read_text(encoding="utf-8")
    for words in ("4 s windows every 2 s", "2 folds; seed 0", "scalp maps [1]", "Rahman et al."):
        assert words in page
    assert "Vafaei" not in page


def test_every_figure_has_its_caption_and_every_citation_its_bibtex(folder):
    captions = (folder / "figures/captions.txt").read_text(encoding="utf-8").split("\n\n")[:-1]
    assert {text.split()[0] for text in captions} == {p.name for p in folder.glob("figures/*.svg")}
    page = (folder / "report.html").read_text(encoding="utf-8")
    entries = re.findall(r"^@\w+\{(\w+),", (folder / "references.bib").read_text("utf-8"), re.M)
    assert entries[0] == "rahman2021"
    assert {int(number) for number in re.findall(r" \[(\d+)\]", page)} == {
        *range(1, len(entries) + 1)
    }


def test_the_table_of_methods_has_one_kind_of_test_and_none_for_majority(folder):
    methods = json.loads((folder / "results.json").read_text(encoding="utf-8"))["methods"]
    table = pd.read_csv(folder / "tables/methods.csv", dtype=str, index_col="Method")
    assert table.loc["majority"].dropna().tolist() == ["0.500"]
    assert methods["majority"]["ci95"] == [0.5, 0.5]
    # Three permutations can give no p below 0.25, and every method beats chance by far.
    assert methods["bandpower_svm"]["p_permutation"] == 0.25
    assert all(float(p.lstrip("<")) < 0.05 for p in table["p, chance"].dropna())
    assert set(pd.read_csv(folder / "tables/permutations.csv").iloc[:, 1]) == {0.25}


def test_report_rebuilds_everything_from_a_moved_run_folder(cli, folder, tmp_path):
    moved = shutil.copytree(
        folder,
        tmp_path / "moved",
        ignore=shutil.ignore_patterns("report.html", "figures", "tables"),
    )
    cli("report", moved)
    for name in ("report.html", "figures/channel_curve.svg", "tables/methods.tex"):
        assert (moved / name).read_bytes() == (folder / name).read_bytes()
    assert "finished run" in cli("report", tmp_path, status=2).err
