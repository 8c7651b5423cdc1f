"""rimfinder: impact craters from planetary elevation maps.

Only the names in `__all__` are stable. The subpackages may change in any release.
"""

from typing import TYPE_CHECKING, Any

from .errors import InputError
from .provenance import VERSION as __version__

if TYPE_CHECKING:
    from .counting.command import count_craters
    from .counting.score import compare_catalogues
    from .survey.find import find_craters

__all__ = ["InputError", "compare_catalogues", "count_craters", "find_craters"]


def __getattr__(name: str) -> Any:
    # Loaded on demand, so that scoring and downloading need not wait for its libraries.
    if name == "find_craters":
        from .survey.find import find_craters

        return find_craters
    if name == "count_craters":
        from .counting.command import count_craters

        return count_craters
    if name == "compare_catalogues":
        from .counting.score import compare_catalogues

        return compare_catalogues
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
