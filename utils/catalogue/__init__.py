"""Crater tables and geological units, and their files."""

from .craterstats import (
    FinishedCount,
    read_finished,
    stated_complete_km,
)
from .craterstats_writing import completeness_comments, scc_text, to_diam, to_scc
from .delimited import read_delimited, read_named
from .gis import partner_of
from .layers import GDAL_ERRORS, gdal_path
from .numbers import to_numbers
from .placeless import (
    NO_BODY_KM,
    check_flat,
    from_pixels,
    in_pixels,
    is_placeless,
    on_body,
    read_in_degrees,
)
from .reading import (
    read_catalogue,
    read_catalogues,
    read_known,
    read_whole,
    record_of,
    stated_outline,
    stated_radius_km,
)
from .table import (
    COLUMNS,
    ELLIPSE_COLUMNS,
    HEIGHT_COLUMNS,
    as_circles,
    in_release_order,
    rims,
    within,
)
from .units import Unit, inside, read_units, units_crs, units_radius_km
from .vector import to_geojson, to_geopackage, units_to_geopackage
from .writing import no_smaller_than, rounded, to_csv, to_npy
