"""What every report shares: its layout, and figures that are part of the page."""

import base64
import io
import warnings

import jinja2
from matplotlib.figure import Figure


def render(template: str, **values: object) -> str:
    pages = jinja2.Environment(loader=jinja2.PackageLoader(__package__, ""), autoescape=True)
    return pages.get_template(template).render(**values)


def inline(picture: Figure | bytes) -> str:
    """A figure, or a PNG file's content, as an address."""
    if isinstance(picture, Figure):
        buffer = io.BytesIO()
        with warnings.catch_warnings(action="ignore"):  # letters that the font lacks
            picture.savefig(buffer, format="png")
        picture = buffer.getvalue()
    return f"data:image/png;base64,{base64.b64encode(picture).decode()}"
