"""The sphere, outlines, views of the ground, and which circles are the same circle.

The names that nearly every file needs are here. The other files load more libraries.
"""

from .grids import known_at, row_medians, share_known
from .matching import Rule, match
from .sphere import (
    BODY_RADII_KM,
    EARTH_KM,
    Array,
    Region,
    body_name,
    check_body,
    equal_area_radius,
    is_moon,
    lon_lat,
    place_in_words,
    same_body,
    travel,
    unit_vectors,
    wrap_longitude,
)
