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
    """`template` is a path within the package."""
    return _TEMPLATES.get_template(template).render(values)
