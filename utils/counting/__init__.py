"""Crater counts in geological units, and their ages from Craterstats."""

from .command import count, count_craters, main
from .confidence import counted_by_default, threshold_of
from .coverage import record_gaps, share_with_data, wide_gaps
from .ground import Ground
