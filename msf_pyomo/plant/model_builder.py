"""The one service that a plant needs from the layers above, which the package's root provides.

A plant holds an extension's functions as data. Only a built model can say what they add, and a
faulty one should be refused by `extend` itself, not by some later study.
"""

from collections.abc import Callable
from typing import Any

# Takes an extended plant and the plant that it was made from. Gives it back checked, and with its
# extension's quantities, inputs and limits.
describe_extension: Callable[[Any, Any], Any]
