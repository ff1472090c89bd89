"""The pages' Jinja templates, in which all text is escaped."""

from jinja2 import Environment, PackageLoader, StrictUndefined

_TEMPLATES = Environment(
    loader=PackageLoader("eegprism.report", "."), autoescape=True, undefined=StrictUndefined
)


def render_page(template: str, **values: object) -> str:
    return _TEMPLATES.get_template(template).render(**values)
