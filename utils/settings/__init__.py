"""The settings of each script, their limits and their command line."""

from . import beyond
from .base import Setting, Settings
from .command_line import flags_of, run_script, takes_settings
from .limits import Edges
from .photographs import PhotographTrainingSettings
from .reproduction import PARTS, ReproductionSettings
from .shared import (
    DATA,
    DEFAULT_DEM,
    DEM_OPTIONS,
    LUNAR_CATALOGUES,
    MACHINE,
    TERRAIN,
    body_radius_km,
    dem_options,
    locate,
    locate_known,
    region_of,
    regions_from_edges,
    terrain_in,
)
from .stages import ExtractionSettings, GenerationSettings, TrainingSettings, thresholds_in
from .tools import Comparison, Counting, Download, ReviewSample, ReviewTally, Survey
