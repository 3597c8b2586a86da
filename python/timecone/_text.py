"""Users' text on its way in and out: it stays text in terminals, pages and figures."""

import base64
import html
from collections.abc import Iterable


def plain(text: str) -> str:
    """The text with each control character spelt out."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def label(text: str) -> str:
    """The text for Matplotlib, which takes dollar signs for mathematics."""
    return plain(text).replace("$", r"\$")


def page(text: str, svg: str | None) -> str:
    """HTML with a text, and below it a picture if there is one."""
    encoded = base64.b64encode(svg.encode()).decode() if svg else None
    image = f'<img src="data:image/svg+xml;base64,{encoded}" alt="a plot of the result">' if encoded else ""
    return f"<pre>{html.escape(text)}</pre>{image}"


def listed(names: Iterable[str]) -> str:
    """The first few names, for a `repr` or a message."""
    names = list(names)
    shown = ", ".join(map(plain, names[:6]))
    return f"{shown} and {len(names) - 6} more" if len(names) > 6 else shown or "none"


def text(value: object, name: str) -> str:
    if not isinstance(value, str):
        raise TypeError(f"{name} must be a str, and is {type(value).__name__}")
    if any("\ud800" <= c <= "\udfff" for c in value):
        raise ValueError(f"{name} must be text, and has a lone surrogate")
    return value


def texts(values: str | Iterable[str] | None, name: str) -> list[str]:
    """A list of texts, for which a single one may stand."""
    if values is None or isinstance(values, str):
        return [] if values is None else [values]
    return [text(value, f"each of {name}") for value in values]
