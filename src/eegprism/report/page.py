"""``report.html``, with its figures and tables as files beside it."""

import base64
from contextlib import suppress
from pathlib import Path

from eegprism.core.errors import InputError
from eegprism.core.files import write_bytes, write_csv, write_text
from eegprism.report.figures import contents
from eegprism.report.figures.captions import captions
from eegprism.report.figures.style import figure_style, to_bytes
from eegprism.report.templates import render_page
from eegprism.report.text import findings as findings_text
from eegprism.report.text import prose
from eegprism.report.text import verdict as verdict_text
from eegprism.report.text.methods import methods_paragraph
from eegprism.report.text.tables import all_tables
from eegprism.runs.folder import RunFolder


def write_page(run: RunFolder) -> Path:
    results, config = run.results(), run.config()
    figures = {}
    with figure_style():
        for name, figure in contents.figures(run, results):
            write_bytes(run.claim(f"figures/{name}.svg"), svg := to_bytes(figure, "svg"))
            figures[name] = base64.b64encode(svg).decode()
    tables = all_tables(results)
    for table in tables:
        write_csv(run.claim(f"tables/{table.name}.csv"), table.frame())
        write_text(run.claim(f"tables/{table.name}.tex"), table.latex())
    paragraph, references = ("", []) if "tables" in results else methods_paragraph(results, config)
    texts = {} if "tables" in results else captions(results)
    if figures:
        listed = "".join(f"{name}.svg\n{texts[name]}\n\n" for name in figures)
        write_text(run.claim("figures/captions.txt"), listed)
    if bibtex := "\n\n".join(work.bibtex for work in references):
        with suppress(InputError):  # the user's own file stays, and the page has the entries too
            write_text(run.claim("references.bib"), bibtex + "\n")
    page = render_page(
        "report.html.jinja",
        captions=texts,
        bibtex=bibtex,
        findings_text=findings_text,
        results=results,
        prose=prose,
        verdict_text=verdict_text,
        figures=figures,
        tables={table.name: table for table in tables},
        paragraph=paragraph,
        references=references,
        versions=config["versions"],
    )
    write_text(path := run.claim("report.html"), page)
    return path
