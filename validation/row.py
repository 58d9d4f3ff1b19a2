"""One line of a paper's table. Each module here has `rows()`, which computes and yields them."""

from typing import NamedTuple


class Row(NamedTuple):
    """What is compared, the paper's figure or claim, ours, and the reason for any difference."""

    what: str
    printed: str
    ours: str
    reason: str = ""
