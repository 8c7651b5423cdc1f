"""The files of a survey, and its record of what it covered."""

import gc
from collections.abc import Mapping
from typing import Any

import pandas as pd
import shapely

from ..counting.confidence import counted_by_default
from ..counting.coverage import record_gaps, share_with_data, wide_gaps
from ..counting.ground import Ground
from ..data.catalogue import to_csv
from ..data.catalogue_placeless import in_pixels, is_placeless
from ..data.craterstats_writing import to_diam, to_scc
from ..data.gis_units import inside
from ..data.gis_writing import to_geojson, to_geopackage, write_style
from ..errors import InputError
from ..geometry import Region
from ..geometry.outline import outline_area_km2, outline_of_regions, polygons_of, region_around
from ..runs.files import fingerprint, write_table
from ..runs.machine import release_memory
from ..runs.output import OutputFolder
from ..runs.tool_settings import Survey
from .plan import Plan
from .report import write_picture, write_report
from .trust import assumed_diameters_km, describe_trust


def describe_coverage(plan: Plan) -> dict[str, Any]:
    dem = plan.dem
    areas_km2 = {box: dem.area_with_data_km2(box) for box in plan.boxes}
    gaps = []
    for box, with_data_km2 in areas_km2.items():
        if with_data_km2 < 0.9999 * box.area_km2(dem.radius_km):
            gaps.append(record_gaps(dem, box))
    if plan.outline:
        covered = polygons_of(plan.outline - wide_gaps(gaps))
        area_km2 = outline_area_km2(covered, dem.radius_km) * share_with_data(gaps, covered)
    else:
        area_km2 = sum(areas_km2.values())
    if not area_km2:
        raise InputError(f"{dem.path} has no data in {plan.boxes[0]}: choose another region.")
    return {
        "radius_km": dem.radius_km,
        "regions": [region.edges for region in plan.regions],
        "area_km2": area_km2,
        "km_per_px": dem.km_per_px,
        "searched_diameters_km": [plan.min_diameter_km, plan.max_diameter_km],
        **describe_trust(plan, assumed_diameters_km(plan)),
        "vertical_scale_known": dem.in_metres,
        "outline": shapely.to_wkt(plan.outline, rounding_precision=9),
        "gaps": gaps,
        "picture_fingerprint": fingerprint(dem.path) if dem.is_photograph else None,
        "map": {"crs": dem.crs, "middle_lon": dem.extent.centre[0]} if dem.crs else None,
    }


def write_results(
    craters: pd.DataFrame,
    plan: Plan,
    record: Mapping[str, Any],
    settings: Survey,
    out: OutputFolder,
) -> None:
    path = out / "craters.csv"
    is_placed = not is_placeless(record)
    to_csv(craters if is_placed else in_pixels(craters, record), path, record)
    centred = inside(craters, plan.outline)  # those that only touch it would raise a density
    counted = counted_by_default(centred, record)  # for Craterstats
    rings = Ground(plan.outline, plan.dem.radius_km).rings if plan.outline else []
    writers = {
        "gpkg": lambda to: to_geopackage(craters, to, record),
        "geojson": lambda to: to_geojson(craters, to, record),
        "diam": lambda to: to_diam(counted, to, record),
        "scc": lambda to: to_scc(counted, to, record, rings),
    }
    for name in settings.formats:
        if is_placed or name == "diam":  # the others are maps
            writers[name](path.with_suffix(f".{name}"))
    if is_placed and {"gpkg", "geojson"} & set(settings.formats):
        write_style(path, "orange")
    if "completeness" in record:
        write_table(out / "completeness.csv", pd.DataFrame(record["completeness"]))
    region = plan.regions[0]
    if plan.outline:
        region = region_around(plan.outline)
    elif settings.region and len(plan.regions) > 1:
        region = Region.parse(settings.region)
    elif len(plan.regions) > 1:  # the islands of a sparse mosaic
        region = region_around(outline_of_regions(plan.regions))
    release_memory()
    write_picture(plan.dem, region, centred, record, path.with_suffix(".png"))
    gc.collect()  # the figure, which would otherwise add to the report's peak
    release_memory()
    write_report(plan.dem, centred, record, out / "report.html")
