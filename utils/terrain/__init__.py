"""Heights: read from a DEM by window, or generated."""

from .dem import Dem
from .opening import open_dem
from .parts import Part, measure_parts, part_numbers
from .planting import plant, plant_worn
from .pyramid import Level
from .synthetic import fresh_depth_m, random_craters, write_lunar_raster, write_synthetic_dem
