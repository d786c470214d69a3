"""MkDocs hooks, by which pages that are written for plain Markdown also work as a site."""

import html
import re
from pathlib import Path
from typing import Any

from latex2mathml.converter import convert

_FORMULA = re.compile(r'(?s)<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>')
_NUMBER = re.compile(r"\\tag\{(\w+)\}")
_LINK_OUT_OF_THE_DOCS = re.compile(r"\[([^\]]+)\]\((?:\.\./)+((?:data/|CONTRIBUTING|CITATION)[^)]*)\)")


def on_page_markdown(markdown: str, **_: Any) -> str:
    """Turn a link to a file outside `docs/` into that file's path, since the site does not hold it."""
    return _LINK_OUT_OF_THE_DOCS.sub(_as_path, markdown)


def on_page_content(content: str, **_: Any) -> str:
    """Typeset the formulas as MathML. Browsers draw that themselves, so the site needs no network."""
    return _FORMULA.sub(_as_mathml, content)


def _as_path(link: re.Match[str]) -> str:
    if not (Path(__file__).parents[1] / link[2]).exists():
        raise FileNotFoundError(link[2])
    return f"{link[1]} (`{link[2]}`)"


def _as_mathml(formula: re.Match[str]) -> str:
    # Without braces the converter marks a script letter in a way that browsers ignore.
    latex = re.sub(r"\\mathcal (\w)", r"\\mathcal{\1}", html.unescape(formula[2]))
    is_displayed = formula[1] == "div"
    mathml = convert(_NUMBER.sub("", latex), display="block" if is_displayed else "inline")
    if re.search(r">\\[a-zA-Z]+<", mathml):  # the converter passes a command that it does not know through as text
        raise ValueError(f"This formula cannot be typeset: {latex}")
    if not is_displayed:
        return mathml
    number = _NUMBER.search(latex)
    label = f"<span>({number[1]})</span>" if number else ""
    return f'<div class="formula"><div>{mathml}</div>{label}</div>'
