"""Positions on a sphere, and which circles are the same circle.

correlation.py and duplicates.py are imported by name, so that only stage 3 depends on them.
"""

from .arctan import arctan2_deg, columns_of, point_to_degrees
from .crs import (
    central_meridian_deg,
    crs_radius_km,
    from_degrees,
    has_seam,
    is_earth,
    is_planetographic,
    names_planetographic,
    planetographic_warning,
    projection_parameters,
    runs_west,
    to_degrees,
)
from .matching import Rule, match
from .medians import row_medians
from .outline import (
    in_outline,
    outline_area_km2,
    outline_of,
    outline_of_regions,
    outline_on_map,
    polygons_of,
    region_around,
)
from .pixels import known_at, share_known
from .sphere import (
    BODY_RADII_KM,
    EARTH_KM,
    Array,
    Region,
    body_name,
    equal_area_radius,
    is_moon,
    lon_lat,
    perimeter_km,
    place_in_words,
    ring_area_km2,
    same_body,
    travel,
    unit_vectors,
    wrap_longitude,
)
