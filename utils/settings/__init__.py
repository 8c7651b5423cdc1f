"""The settings of each script, their limits and their command line."""

from .base import Settings
from .command_line import flags_of, run_script, takes_settings
from .models import (
    CropsAndLabels,
    DemImageSettings,
    DemTrainingSettings,
    PhotographTrainingSettings,
    Teaching,
    TuningSettings,
    WornLabels,
)
from .reproduction import PARTS, ReproductionSettings
from .shared import (
    DEFAULT_DEM,
    LUNAR_CATALOGUES,
    Body,
    Columns,
    Count,
    Data,
    DemOptions,
    Edges,
    FillsFolder,
    Machine,
    NotNegative,
    Paths,
    Positive,
    Precision,
    Share,
    SomePaths,
    Speed,
    Terrain,
    Words,
    body_radius_km,
    dem_options,
    locate,
    locate_known,
    region_of,
    regions_from_edges,
    values_for,
)
from .stages import (
    Cataloguing,
    ExtractionSettings,
    Fitting,
    GenerationSettings,
    Matching,
    Thresholds,
    TrainingSettings,
)
from .tools import Comparison, Counting, Download, ReviewSample, ReviewTally, Survey
