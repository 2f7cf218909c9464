"""A name as plain text in LaTeX and in Markdown, and tables of it. The LaTeX needs only booktabs, under pdfLaTeX."""

import re
import textwrap
import unicodedata
from collections.abc import Sequence

from fairdiv_gym.base.notices import one_line

_SIGNS = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "[": "{[}", "]": "{]}", "*": "{*}", '"': "''", "…": r"\ldots{}"},
    **{"–": "--", "−": "$-$", "÷": r"$\div$", "√": r"$\surd$", "×": r"$\times$", "≥": r"$\geq$", "≤": r"$\leq$"},
    **{"±": r"$\pm$", "ß": r"\ss{}", "ø": r"\o{}", "Ø": r"\O{}", "ł": r"\l{}", "Ł": r"\L{}", "æ": r"\ae{}", "’": "'"},
}
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327", "`'^~=u.\"rHvc", strict=True)
)
_LIKE_LATIN = dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True))
_GREEK = re.compile(r"GREEK (SMALL|CAPITAL) LETTER (FINAL )?([A-Z]+)")
_HEADING_WIDTH = 15  # characters, after which a heading takes another line


def _letter(character: str) -> str:
    base, *marks = list(unicodedata.normalize("NFD", character))
    if character in _SIGNS or (character.isascii() and character.isprintable()):
        return _SIGNS.get(character, character)
    if base.isascii() and base.isalpha() and set(marks) <= set(_ACCENTS):
        return "".join(f"\\{_ACCENTS[mark]}{{" for mark in marks) + base + "}" * len(marks)
    if "Α" <= base <= "ω" and (greek := _GREEK.fullmatch(unicodedata.name(base, ""))):
        name = greek[3].replace("LAMDA", "LAMBDA")
        return _LIKE_LATIN.get(base, f"$\\{name.lower() if greek[1] == 'SMALL' else name.title()}$")
    return f"U+{ord(character):04X}"  # pdfLaTeX has no font for it


def in_latex(text: str) -> str:
    return "".join(map(_letter, one_line(text)))


def in_markdown(text: str) -> str:
    escaped = re.sub(r"([\\`*_\[\]|$~#])", r"\\\1", one_line(text))
    return escaped.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def markdown_table(rows: Sequence[Sequence[str]], are_escaped: bool = False) -> str:
    header, *body = rows if are_escaped else [list(map(in_markdown, row)) for row in rows]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in [header, ["---"] * len(header), *body])


def heading_lines(text: str, width: int = _HEADING_WIDTH) -> list[str]:
    """A long spec has no spaces, so it may also break after a colon or a comma. "T = 100" stays whole."""
    marked = re.sub(r"([:,])(?=\S)", "\\1\t", one_line(text)).replace(" = ", "\xa0=\xa0")
    lines = textwrap.wrap(marked, width, expand_tabs=False, replace_whitespace=False)
    return [line.replace("\t", "").replace("\xa0", " ") for line in lines] or [""]


def stacked(lines: Sequence[str], side: str) -> str:
    if len(lines) == 1:
        return in_latex(lines[0])
    return rf"\shortstack[{side}]{{" + r"\\".join(map(in_latex, lines)) + "}"


def latex_tabular(header: Sequence[str], rows: Sequence[Sequence[str]], labels: int) -> str:
    """Of cells that are LaTeX already. So many columns come first that hold labels."""
    top, *lines = (" & ".join(cells) + r" \\" for cells in [header, *rows])
    opening = rf"\begin{{tabular}}{{@{{}}{'l' * labels}{'r' * (len(header) - labels)}@{{}}}}"
    return "\n".join([opening, r"\toprule", top, r"\midrule", *lines, r"\bottomrule", r"\end{tabular}"])
