"""A progress bar that shows on a terminal only, and only once a study has taken a while."""

import sys
from typing import Any

from tqdm import tqdm


def progress_bar(total: float, what: str, unit: str) -> Any:
    """A tqdm bar on standard error: use it in `with`, and call `update(amount)`."""
    # With disable=None, tqdm shows nothing unless standard error is a terminal. There may be none.
    disable = None if sys.stderr else True
    return tqdm(total=total, desc=what, unit=f" {unit}", disable=disable, delay=0.5, leave=False)
