"""An entry of the catalogue.

Its texts are templates for `str.format`, with these additions:

- `{points}` is "point 12" or "points 12 and 40", and `{ids}` is the bare list. `{points:5}` names at most five.
- A figure that is a list is written out likewise. `{x:,}`, `{x:;}` and `{x:or}` join all of it with that instead.
- `{MIRROR}`, in capitals, is a parameter. The dialog puts its control's name there. `{x!p}` is the parameter named x.
- `{x!t}` is the term of the kind x, such as "source".
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple


class Wording(NamedTuple):
    level: str  # "phrase" for a part of another message; "info", "caution", "bad"; "refusal" where it stops the work
    text: str  # of a caution or worse in a fit, one sentence: it may be the verdict's headline
    more: str = ""
    remedy: str = ""
    one: str = ""  # stands for `text` where there is one point, or the figure `count` is 1
    change: Mapping[str, object] = {}  # the settings that carry the remedy out; "{crs}" stands for that figure


def tr(text: str) -> str:
    """Only marks the text for pylupdate. It is translated when a finding is worded."""
    return text
