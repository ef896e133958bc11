"""Self-contained HTML pages, from templates that escape all that is put into them."""

from typing import Any

import jinja2

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("pssop_gym", ""),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
)


def render(template: str, **values: Any) -> str:
    """Return the page that a template makes of `values`. `template` is a path in the package."""
    return _TEMPLATES.get_template(template).render(values)
