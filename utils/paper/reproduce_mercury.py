"""Mercury with no retraining (paper, section 3.3), and a score that the paper does not give."""

from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from ..data.dem_opening import open_dem
from ..errors import InputError
from ..geometry import BODY_RADII_KM, Region, place_in_words
from ..pages.figures import BLUE, ORANGE, save_figure
from ..pages.maps import add_scale
from ..runs.files import markdown_table, write_text
from ..runs.reproduction_settings import ReproductionSettings
from ..runs.settings import locate
from .reproduce_figures import predict_one, show_circles, show_image
from .reproduce_study import Study
from .scores import is_matched, score_both_ways

_USGS_DEM = "Mercury_Messenger_USGS_DEM_Global_665m_v2.tif"
_PICTURE = "mercury_dem_8bit.jpg"  # of the whole planet; its licence is unknown, so it is not shown
_FASSETT = Path("MercLargeCraters.csv")
_MIN_CROP_PX = 125  # of the DEM, as for the Moon
_MAX_CROP_KM = 2000


def mercury_files(settings: ReproductionSettings) -> tuple[Path, Path]:
    present = [Path(name) for name in (_USGS_DEM, _PICTURE) if (settings.data / name).exists()]
    if not (settings.mercury_dem or present) or not (settings.data / _FASSETT).exists():
        raise InputError(
            f"The mercury part lacks its data in {settings.data}: run `download_data.py mercury "
            "mercury-catalogue`, or name the other parts."
        )
    return locate(settings.mercury_dem or present[0], settings.data), settings.data / _FASSETT


def mercury(study: Study, picture: Path, text: Path) -> None:
    path, fassett = mercury_files(study.settings)
    whole = Region(-180, 180, -90, 90) if path.name == _PICTURE else None
    with open_dem(path, bounds=whole, radius_km=BODY_RADII_KM["mercury"]) as dem:
        km_per_px = dem.km_per_px
    terrain: dict[str, Any] = dict(dem=path, bounds=whole and whole.edges, body="mercury")
    terrain |= dict(radius_km=None, metres_per_unit=None, catalogues=(fassett,), columns=())
    terrain |= dict(nodata="auto", band=None, more_rasters=())
    made = study.make_images(
        "mercury_images",
        **terrain,
        test_region=(-180, 180, -60, 60),
        test_images=study.settings.mercury_images,
        min_crop_km=min(_MIN_CROP_PX * km_per_px, _MAX_CROP_KM),
        max_crop_km=_MAX_CROP_KM,
    )
    images = study.open(made["test"])
    found = study.catalogue(images)
    truth, rows = images.catalogue, []
    for least_km in (20, 40, 100):
        scores = score_both_ways(found, truth, images.radius_km, least_km)
        for rule, score in zip(("the paper's", "strict"), scores, strict=True):
            figures = f"{score.recall:.1%}", f"{score.precision:.1%}", f"{score.f1:.2f}"
            rows.append([f"{least_km} km", (truth.diameter_km >= least_km).sum(), rule, *figures])

    index = min(range(min(len(images), 20)), key=lambda k: abs(len(images.circles(k)) - 25))
    image, view = images.images[index], images.view(index)
    assert view.clip
    figure = Figure(figsize=(8.6 if whole else 12.6, 5), layout="constrained")
    *first, middle, last = figure.subplots(1, 2 if whole else 3)
    for axes in first:
        show_image(axes, image, images.size_px, "Image")
    show_image(middle, predict_one(study, images.heights(index))[0], images.size_px, "Prediction")
    show_image(last, (image > 0) if whole else image, images.size_px, "Post-processed craters")
    last.images[0].set_clim(0, 5 if whole else 255)
    for label, craters, colour, line in (
        ("detected", found, ORANGE, "solid"),
        ("Fassett et al. 2011", truth, BLUE, "dashed"),
    ):
        inside = craters[view.clip.contains(craters.lon, craters.lat)]
        show_circles(last, view.craters_to_circles(*inside.to_numpy().T[:3]), label, colour, line)
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    add_scale(middle, view.km_per_px)
    place = place_in_words(view.lon, view.lat, 0)
    figure.suptitle(f"Mercury at {place}: {view.km_per_px:.1f} km/px")
    save_figure(figure, picture)
    new = (~is_matched(found, truth, images.radius_km)).sum()
    table = markdown_table([["at least", "known", "rule", "recall", "precision", "F1"], *rows])
    write_text(
        text,
        f"# Mercury, with no retraining\n\n{len(images):,} images of {path.name} "
        f"({km_per_px:.2g} km/px) within ±60° gave {len(found):,} craters, of which {new:,} are "
        f"not in Fassett et al. 2011. The paper shows one image and gives no score.\n\n{table}",
    )
