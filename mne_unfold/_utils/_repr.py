"""A heading over a table, for terminals and for notebooks."""

from html import escape

import pandas as pd


class TableRepr:
    """Gives a class both reprs from one description."""

    def _describe(self) -> tuple[str, pd.DataFrame]:
        raise NotImplementedError

    def __repr__(self) -> str:
        heading, table = self._describe()
        lines = [f"<{type(self).__name__} | {heading}>"]
        width = max(map(len, table.columns)) + 2
        for name, row in table.iterrows():
            lines.append(f"  {name}")
            lines += [
                f"    {key:{width}}{cell}" for key, cell in row.items() if cell != ""
            ]
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        heading, table = self._describe()
        title = f"<b>{type(self).__name__}</b>: {escape(heading)}"
        return f"<div><p>{title}</p>{html_table(table)}</div>"


def html_table(table: pd.DataFrame) -> str:
    """Render a table, with the user's text escaped."""
    with pd.option_context("display.max_colwidth", None):
        return table.to_html(
            escape=True,
            border=0,
            justify="left",
            classes="table table-sm table-striped mathjax_ignore tex2jax_ignore",
            float_format="{:.4g}".format,
        )
