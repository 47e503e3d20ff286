"""A user's names as the headings of the CSV files that pdg writes."""

import re

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")
#: Where a spreadsheet would begin a formula. In many countries it also starts a cell at each semicolon.
_FORMULA = re.compile(r'(^|;)(?=[\s"]*[-=+@－＝＋＠])')


def heading(name: str) -> str:
    """`name` with its control characters spelled out, and an apostrophe before what would be taken for a formula.

    A heading is its own heading, so a table that is read and written again keeps its columns.
    """
    return _FORMULA.sub(r"\1'", _CONTROL.sub(lambda match: match[0].encode("unicode_escape").decode(), name))
