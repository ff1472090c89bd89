"""The works that a report may cite. ``references.bib`` has them, with a field on each line."""

import re
from dataclasses import dataclass
from functools import cache
from importlib.resources import files


@dataclass(frozen=True)
class Reference:
    bibtex: str

    def __str__(self) -> str:
        fields = dict(re.findall(r"^  (\w+) = \{+(.*?)\}+,$", self.bibtex, re.MULTILINE))
        names = [author.partition(",")[0] for author in fields["author"].split(" and ")]
        authors = " and ".join(names) if len(names) <= 2 else f"{names[0]} et al"
        place = fields.get("journal") or fields.get("booktitle") or fields["howpublished"]
        for name, form in (("volume", " {}"), ("number", "({})"), ("pages", ", {}")):
            place += form.format(fields[name].replace("--", "–")) if name in fields else ""
        doi = f" doi:{fields['doi']}" if "doi" in fields else ""
        return f"{authors}. {fields['title']}. {place}, {fields['year']}.{doi}"


def reference(key: str) -> Reference:
    return _all()[key]


@cache
def _all() -> dict[str, Reference]:
    entries = (
        (files("eegprism.report.text") / "references.bib").read_text("utf-8").strip().split("\n\n")
    )
    return {re.split("[{,]", entry)[1]: Reference(entry) for entry in entries}
