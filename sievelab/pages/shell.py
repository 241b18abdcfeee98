"""A page as one file: its template, with the style and the scripts inlined and all else escaped."""

import base64
import functools
import hashlib
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from sievelab.core.errors import RunError

_SHARED_SCRIPTS = ("dom.js", "address.js", "sheets.js", "charts.js", "filters.js")


def asset(name: str) -> str:
    """A template, script or style sheet of the front end."""
    return files(__package__).joinpath("static", name).read_text(encoding="utf-8")


def render_page(name: str, **values: Any) -> str:
    """Fill the template `name.html`, whose script is `name.js`. No other script can run in it."""
    import jinja2

    own = "\n".join(map(asset, [*_SHARED_SCRIPTS, f"{name}.js"]))
    scripts = [*_bokeh_scripts(), own]
    digests = [hashlib.sha256(script.encode()).digest() for script in scripts]
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(asset), autoescape=True, undefined=jinja2.StrictUndefined
    )
    return environment.get_template(f"{name}.html").render(
        style=asset("page.css"), scripts=scripts, digests=map(as_base64, digests), **values
    )


def as_base64(content: bytes) -> str:
    """Bytes as text that a page can hold."""
    return base64.b64encode(content).decode()


@functools.cache
def _bokeh_scripts() -> list[str]:
    """BokehJS, as the bokeh package ships it. Importing that would cost a run half a second."""
    spec = find_spec("bokeh")
    if spec is None or spec.origin is None:
        raise RunError("The pages draw with Bokeh, which is missing. Run: pip install bokeh")
    folder = Path(spec.origin).with_name("server") / "static" / "js"
    return [(folder / f"{name}.min.js").read_text("utf-8") for name in ("bokeh", "bokeh-api")]
