"""Tables for reading, and their full-precision copies."""

from collections.abc import Mapping
from html import escape
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from psml_book.chapter import latex, prose
from psml_utils import checks

Digits = int | Mapping[Any, int | str] | None
Best = str | Mapping[Any, str] | None
_SHORTFALL = {"min": np.positive, "max": np.negative, "zero": np.abs}
_MOST_ROWS = 60


def save_table(frame: pd.DataFrame, name: str, digits: Digits = None) -> None:
    """Under `psml run`, write the table in full as ``name.csv``, and rounded as ``name.tex``."""
    if folder := prose.output_folder():
        write_table(frame, folder / f"{name}.csv", digits)


def write_table(frame: pd.DataFrame, csv: Path, digits: Digits = None) -> None:
    frame.to_csv(csv, index=_has_labels(frame))
    text = _as_text(frame, digits).rename(index=_plain_label, columns=_plain_label)
    csv.with_suffix(".tex").write_text(latex.tabular(text, _has_labels(frame)), encoding="utf-8")


def caption_table(frame: pd.DataFrame | pd.Series, name: str, caption: str, digits: Digits = None) -> None:
    """Number and caption the table that was just shown, and `save_table` it. Give it unrounded."""
    save_table(pd.DataFrame(frame), name, digits)
    prose.caption("table", name, caption)


def show_table(
    frame: pd.DataFrame,
    name: str,
    digits: Digits = 3,
    *,
    caption: str = "",
    best: Best = None,
    across: bool = False,
) -> None:
    """Show, caption and save a table that a folded cell has made.

    Parameters
    ----------
    digits : int or dict
        Decimals. A dict gives some columns their own, or a format such as ``".0%"``; the rest get 3.
    caption : str
        Markdown. It is numbered for you.
    best : {"min", "max", "zero"} or dict, optional
        Set the best entry of each column in bold. A dict names the columns to mark, and how.
    across : bool
        Mark the best entry of each row instead.
    """
    text = _as_text(frame, digits)
    _display(text, _best(frame.T, text.T, best).T if across else _best(frame, text, best))
    save_table(frame, name, digits)
    if best:
        caption = f"{caption} The best entry of each {'row' if across else 'column'} is in bold."
    if caption:
        prose.caption("table", name, caption.strip())


def show_frame(frame: pd.DataFrame) -> None:
    """What a cell that ends with a DataFrame puts out, once the chapter has begun."""
    _display(_as_text(frame.head(_MOST_ROWS), None))
    if len(frame) > _MOST_ROWS:
        prose.say(f"These are the first {_MOST_ROWS} of {len(frame):,} rows.")


def _display(text: pd.DataFrame, bold: np.ndarray | None = None) -> None:
    cells = text.map(escape)
    if bold is not None:
        cells = cells.mask(bold, "<strong>" + cells + "</strong>")
    cells = cells.rename(index=_label, columns=_label).rename_axis(index=_label, columns=_label)
    if cells.index.nlevels == cells.columns.nlevels == 1 and _has_labels(text):
        # pandas would spend a row of the header on the name of the index.
        names = [str(name) for name in (cells.index.name, cells.columns.name) if name is not None]
        cells = cells.rename_axis(index=None, columns=" / ".join(names) or None)
    with pd.option_context("display.max_colwidth", None):
        html = cells.to_html(index=_has_labels(text), escape=False, border=0, justify="right")
    html = "".join(line.strip() for line in html.splitlines()).replace("</tr>", "</tr>\n")
    # A pair of dollar signs in a table is money, which Jupyter and MathJax would take for mathematics.
    html = f'<div class="results tex2jax_ignore mathjax_ignore" tabindex="0">{html}</div>'
    plain = text.to_string(index=_has_labels(text))
    prose.display({"text/html": html, "text/plain": plain}, plain)


def _as_text(frame: pd.DataFrame, digits: Digits) -> pd.DataFrame:
    text = frame.astype(object)
    for position, (name, column) in enumerate(frame.items()):
        form = digits.get(name, 3) if isinstance(digits, Mapping) else digits
        form = _decimals(column) if form is None else form
        text.iloc[:, position] = [_written(value, form) for value in column]
    return text


def _decimals(column: pd.Series) -> int:
    """As many as the column was rounded to, or else enough for three digits of a typical entry."""
    values = np.abs([value for value in column if isinstance(value, float) and np.isfinite(value)])
    values = values[values > 1e-12]  # round-off, which differs between processors
    for decimals in range(6):
        if np.allclose(values, values.round(decimals), rtol=1e-12, atol=0):
            return decimals
    return int(np.clip(2 - np.floor(np.log10(np.median(values)) + 1e-9), 0, 6))


def _has_labels(frame: pd.DataFrame) -> bool:
    return frame.index.name is not None or not pd.api.types.is_integer_dtype(frame.index)


def _plain_label(label: Any) -> Any:
    return f"{label:,g}" if isinstance(label, float) else label


def _label(label: Any) -> Any:
    return escape(label) if isinstance(label, str) else _plain_label(label)


def _written(value: Any, form: int | str) -> str:
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return "–"
    if not isinstance(value, float | np.floating):
        return str(value)
    if abs(float(value)) >= 1e9:
        return f"{value:.1e}"
    # The last bits differ between processors. They must decide neither a tie nor the sign of a zero.
    return format(float(f"{value:.10g}"), "z" + (form if isinstance(form, str) else f",.{form}f"))


def _best(frame: pd.DataFrame, text: pd.DataFrame, best: Best) -> np.ndarray:
    """Where each column has its best value, or one that reads the same."""
    marked = np.zeros(frame.shape, dtype=bool)
    for position, column in enumerate(frame.columns):
        way = best.get(column) if isinstance(best, Mapping) else best
        values = np.array(
            [value if isinstance(value, float) else np.nan for value in frame.iloc[:, position]]
        )
        if way and np.isfinite(values).sum() > 1:
            row = np.nanargmin(_SHORTFALL[checks.choice("best", way, _SHORTFALL)](values))
            written = text.iloc[:, position].str.lstrip("+-" if way == "zero" else "")
            marked[:, position] = written == written.iloc[row]
    return marked
