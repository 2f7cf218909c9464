"""Filling the HTML templates that lie beside this file."""

import base64
from pathlib import Path


def filled(template: str, **content: object) -> str:
    import jinja2

    loader = jinja2.FileSystemLoader(Path(__file__).parent)
    environment = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    return environment.get_template(template).render(**content)


def embedded(figure: Path) -> str:
    """For a page that needs no other file."""
    return base64.b64encode(figure.read_bytes()).decode()
