"""The records of runs that earlier releases wrote, brought to today's layout."""

from typing import Any


def upgraded(record: dict[str, Any]) -> dict[str, Any]:
    """Their code counts as unknown: version 1 did not record it, and 2 did so name by name."""
    if record["format_version"] == 1:  # it told the inputs by their position
        settings = record["recipe"]
        return record | {"stage": settings["stage"], "settings": settings, "inputs": {}, "code": {}}
    return record | {"code": {}} if record["format_version"] == 2 else record
