"""rimfinder: impact craters from planetary elevation maps.

Only the names in `__all__` are public. Modules whose names start with `_` may change.
"""

from ._errors import InputError
from .survey._find import find_craters

__all__ = ["InputError", "find_craters"]
