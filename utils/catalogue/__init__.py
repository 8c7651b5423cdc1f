"""Crater tables and geological units, and their files."""

from .craterstats import (
    FinishedCount,
    completeness_comments,
    read_finished,
    scc_text,
    stated_complete_km,
    to_diam,
    to_scc,
)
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
    inside,
    rims,
    within,
)
from .units import Unit, read_units, units_crs, units_radius_km
from .vector import to_geojson, to_geopackage, units_to_geopackage
from .writing import no_smaller_than, rounded, to_csv, to_npy
