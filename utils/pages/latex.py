"""Tables as LaTeX that needs no package but `longtable`, and that only for a long table."""

import re
from collections.abc import Iterable, Sequence
from itertools import groupby

_ROWS_ON_A_PAGE = 40
_SPELLINGS = str.maketrans(
    {sign: f"\\{sign}" for sign in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": "$<$", ">": "$>$", "|": "$|$", "≥": r"$\geq$", "±": r"$\pm$", "×": r"$\times$"}
    | {"°": r"$^\circ$", "²": "$^2$", "–": "--"}
    | {"[": "{[}", "*": "{*}"}  # at the start of a row, these would be options of the last one
)


def _spelt(text: object) -> str:
    latex = str(text).translate(_SPELLINGS)
    latex = re.sub(r'"([^"]*)"', r"``\1''", latex)
    latex = re.sub(r"(?<![\w-])-(?=\d)", "$-$", latex)
    return re.sub("^ +", r"\\quad ", latex)


def _stacked(heading: str) -> str:
    """Put the words of a name such as max_ratio above each other, so that its column is narrow."""
    words = heading.split(r"\_")
    return r"\shortstack{" + r"\\".join(words) + "}" if words[1:] else heading


def latex_table(rows: Iterable[Sequence[object]], caption: str) -> str:
    """The first row is the header."""
    header, *body = (list(map(_spelt, row)) for row in rows)
    header = list(map(_stacked, header))
    columns = "l" + "r" * (len(header) - 1)
    head = [r"\hline", " & ".join(header) + r" \\", r"\hline"]
    lines = [" & ".join(row) + r" \\" for row in body] + [r"\hline"]
    title = rf"\caption{{{_spelt(caption)}}}"
    if len(body) > _ROWS_ON_A_PAGE:
        start = [r"% This needs \usepackage{longtable}.", rf"\begin{{longtable}}{{{columns}}}"]
        first_page = [title + r" \\", *head, r"\endfirsthead"]
        table = [*start, *first_page, *head, r"\endhead", *lines, r"\end{longtable}"]
    else:
        tabular = [rf"\begin{{tabular}}{{{columns}}}", *head, *lines, r"\end{tabular}"]
        table = [r"\begin{table*}", title, r"\smallskip\centering\small", *tabular, r"\end{table*}"]
    return "\n".join(table) + "\n"


def latex_of_markdown(text: str) -> str:
    """Return each table of a page. Its caption is the heading and the prose of its section."""
    tables = []
    for section in re.split(r"^#+ ", text, flags=re.MULTILINE)[1:]:
        heading, *lines = section.splitlines()
        prose = [line for line in lines if line and not line.startswith("|")]
        for is_table, group in groupby(lines, lambda line: line.startswith("|")):
            if is_table:
                header, _, *body = (re.split(r" *\| *", line)[1:-1] for line in group)
                tables.append(latex_table([header, *body], " ".join([f"{heading}.", *prose])))
    return "\n".join(tables)
