"""Crater counts in geological units, and their ages from Craterstats."""

from .ages import body_of
from .command import count, count_craters, main
from .confidence import Threshold, counted_by_default, default_threshold, threshold_of
from .coverage import outlines_of_parts, record_gaps, share_with_data, wide_gaps
from .ground import Ground
from .ranges import EQUILIBRIUM
