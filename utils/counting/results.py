"""What is known of each unit, and its row of `counts.csv`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..data.gis_units import Unit
from .ages import Age, Method, Span
from .tally import Count, Uncounted

_AGE_COLUMNS = (
    *("age_low_ga", "age_high_ga", "age_ga", "age_minus_ga", "age_plus_ga", "age_under_ga"),
    *("age_from_km", "age_to_km", "age_craters"),
)


@dataclass(frozen=True)
class Result:
    unit: Unit
    count: Count | Uncounted
    file: str  # the start of its files' names; empty if it has none
    methods: Sequence[Method]  # for its surface, and perhaps for the ground beneath
    notes: tuple[str, ...]
    spans: Sequence[Span] = ()  # one for each method, with a chronology
    ages: Sequence[Age] = ()  # likewise, unless they are withheld
    widest: Method | None = None  # which gave the surface's span; its age may be of fewer sizes
    is_withheld: bool = False
    datable_from_ga: float = np.nan  # a younger surface would have under one crater, on average
    plot: str | None = None  # the name of its file

    @property
    def fits(self) -> list[Method]:
        """The methods that give an age. Craterstats makes one up for a range with no crater."""
        return [] if self.is_withheld else [method for method in self.methods if method.number]

    def noted(self, note: str) -> "Result":
        return replace(self, notes=(*self.notes, note))

    def withheld(self, note: str) -> "Result":
        result = replace(self, methods=self.methods[:1], spans=self.spans[:1], is_withheld=True)
        return result.noted(note)

    @property
    def age_in_words(self) -> str:
        words = f"{self.spans[0]} (95% range)"
        if not (self.ages and self.methods[0].number):
            return words
        return f"{words}; single age {self.ages[0]}"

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
            row["datable_from_ga"] = float(f"{self.datable_from_ga:.3g}")
        clustered = np.count_nonzero(count.craters.cluster) if count and sizes else np.nan
        return row | {"clustered_craters": clustered}

    def _age_columns(self, place: int) -> dict[str, float]:
        row = dict.fromkeys(_AGE_COLUMNS, np.nan)
        if place >= len(self.spans):
            return row
        span, sizes, number = (
            self.spans[place],
            self.methods[place].sizes,
            self.methods[place].number,
        )
        row |= {"age_low_ga": span.low_ga, "age_high_ga": span.high_ga}
        row |= {"age_from_km": sizes.low_km, "age_to_km": sizes.high_km, "age_craters": number}
        if not self.ages:
            return row
        age = self.ages[place]
        if not number:
            return row | {"age_under_ga": age.under_ga}
        return row | {"age_ga": age.ga, "age_minus_ga": age.minus_ga, "age_plus_ga": age.plus_ga}
