"""What is known of each unit, and its row of `counts.csv`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..data.gis_units import Unit
from .ages import Age, Method
from .tally import Count, Uncounted

_AGE_COLUMNS = (
    *("age_ga", "age_minus_ga", "age_plus_ga", "age_under_ga"),
    *("age_from_km", "age_to_km", "age_craters"),
)


@dataclass(frozen=True)
class Result:
    unit: Unit
    count: Count | Uncounted
    file: str  # the start of its files' names; empty if it has none
    methods: Sequence[Method]  # for its surface, and perhaps for the ground beneath
    notes: tuple[str, ...]
    ages: Sequence[Age | None] = ()  # one for each method, once Craterstats has run
    is_withheld: bool = False  # its age would be older than the body
    plot: str | None = None  # the name of its file

    @property
    def fits(self) -> list[Method]:
        """The methods that give an age. Craterstats makes one up for a range with no crater."""
        return [] if self.is_withheld else [method for method in self.methods if method.number]

    def row(self, diameters_km: Sequence[float], chronology: str | None) -> dict[str, Any]:
        """The columns of ages are there whenever a chronology is asked for."""
        count = self.count if isinstance(self.count, Count) else None
        sizes = count.complete if count else None
        row = self.count.row(diameters_km)
        row |= {"file": self.file, "complete_from_km": sizes.low_km if sizes else np.nan}
        row["notes"] = " ".join(self.notes)
        if chronology is not None:
            row |= self._age_columns(0) | {"chronology": chronology}
            row |= {f"beneath_{name}": value for name, value in self._age_columns(1).items()}
        clustered = np.count_nonzero(count.craters.cluster) if count and sizes else np.nan
        return row | {"clustered_craters": clustered}

    def _age_columns(self, place: int) -> dict[str, float]:
        row = dict.fromkeys(_AGE_COLUMNS, np.nan)
        if place >= len(self.ages) or not (age := self.ages[place]):
            return row
        sizes, number = self.methods[place].sizes, self.methods[place].number
        row |= {"age_from_km": sizes.low_km, "age_to_km": sizes.high_km, "age_craters": number}
        if not number:
            return row | {"age_under_ga": age.under_ga}
        return row | {"age_ga": age.ga, "age_minus_ga": age.minus_ga, "age_plus_ga": age.plus_ga}
