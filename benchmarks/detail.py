"""Whether a default catalogue can be believed on flawed DEMs: python -m benchmarks.detail"""

import tempfile
from collections.abc import Sequence
from functools import partial
from itertools import permutations
from pathlib import Path

import numpy as np
import pandas as pd
import rasterio
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from scipy.ndimage import gaussian_filter

from utils.catalogue import COLUMNS, as_circles
from utils.geometry import Array, Region
from utils.network import SHIPPED_MODEL, read_model
from utils.reports import save_figure
from utils.settings import DEFAULT_DEM, run_script
from utils.survey.plan import plan_survey
from utils.survey.trust import assumed_diameters_km, describe_trust
from utils.terrain import open_dem, write_lunar_raster
from utils.views import Stereographic

from .surveys import PLAIN, Surveys

_CROPS = 60
_CROP_DEG = 4
_HIGHLANDS = Region(0, 10, -30, -20)
_MISREGISTERED_KM = 0.2


class _Detail(Surveys):
    """Measure crops of the Moon, and survey random hills and three stereo DEMs of one place."""


def _heights_m(settings: Surveys, region: Region) -> Array:
    with rasterio.open(settings.locate(DEFAULT_DEM)) as raster:
        window = raster.window(region.west, region.south, region.east, region.north)
        return raster.read(1, window=window) * np.float32(raster.scales[0])


def _trusted_km(heights_m: Array, region: Region) -> float:
    """Return what a survey of a file that holds only these heights would state."""
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "dem.tif")
        write_lunar_raster(path, region, heights_m)
        with open_dem(path, repair=True, quiet=True) as dem:
            plan = plan_survey(dem, read_model(SHIPPED_MODEL).architecture).with_detail()
            return describe_trust(plan, assumed_diameters_km(plan))["trusted_diameter_km"]


def _print_crops(settings: Surveys) -> None:
    ground, rng = settings.region, np.random.default_rng(0)
    wests = rng.uniform(ground.west, ground.east - _CROP_DEG, _CROPS).round()
    souths = rng.uniform(ground.south, ground.north - _CROP_DEG, _CROPS).round()
    crops = [
        Region(west, west + _CROP_DEG, south, south + _CROP_DEG)
        for west, south in zip(wests.tolist(), souths.tolist(), strict=True)
    ]
    trusted_km = np.array([_trusted_km(_heights_m(settings, crop), crop) for crop in crops])
    print(
        f"{_CROPS} crops of {_CROP_DEG}° are trusted from {trusted_km.min():.3g} to "
        f"{trusted_km.max():.3g} km, a ratio of {trusted_km.max() / trusted_km.min():.2f}"
    )


def _print_gaps(settings: Surveys) -> None:
    blurred = gaussian_filter(_heights_m(settings, _HIGHLANDS), 4)
    holed = np.where(np.random.default_rng(0).random(blurred.shape) < 0.001, np.nan, blurred)
    whole_km, holed_km = _trusted_km(blurred, _HIGHLANDS), _trusted_km(holed, _HIGHLANDS)
    print(
        f"A blurred DEM is trusted from {whole_km:.3g} km, and with 0.1% of gaps from "
        f"{holed_km:.3g} km, a ratio of {holed_km / whole_km:.2f}"
    )


def hills(heights: Array, seed: int) -> Array:
    """Return random relief whose amplitude falls as frequency to the power 1.7."""
    frequency = np.hypot(*np.meshgrid(*map(np.fft.fftfreq, heights.shape), indexing="ij"))
    frequency[0, 0] = np.inf
    white = np.random.default_rng(seed).standard_normal(heights.shape)
    relief = np.fft.ifft2(np.fft.fft2(white) * frequency**-1.7).real
    return 600 * relief / relief.std()


def _print_hills(settings: Surveys) -> None:
    for seed in range(3):
        found = settings.altered(f"hills_{seed}", PLAIN, partial(hills, seed=seed))
        print(f"Random hills, seed {seed}: {len(found)} craters")


def _reappear(craters: pd.DataFrame, others: pd.DataFrame, radius_km: float) -> Array:
    ours, theirs = as_circles(craters, radius_km)[:, None], as_circles(others, radius_km)
    apart_km = np.linalg.norm(ours[..., :3] - theirs[:, :3], axis=-1)
    is_near = apart_km < np.maximum(ours[..., 3], _MISREGISTERED_KM)
    is_alike = np.abs(np.log2(ours[..., 3] / theirs[:, 3])) < 1
    return (is_near & is_alike).any(axis=1)


def _print_stereo(settings: Surveys) -> None:
    paths = sorted(settings.locate(Path("ctx_stereo")).resolve().glob("*.tif"))
    found = {path: settings.survey(path.stem, path, None) for path in paths}
    again = []
    for one, other in permutations(paths, 2):
        with open_dem(other, quiet=True) as dem:
            craters = found[one]
            shared = craters[dem.has_data(craters.lon.to_numpy(), craters.lat.to_numpy())]
            again += list(_reappear(shared, found[other], dem.radius_km))
    print(f"Stereo DEMs: {sum(again)} of {len(again)} craters reappear, or {np.mean(again):.0%}")
    _draw_stereo(paths, list(found.values()), settings.out / "stereo.png")


def _draw_stereo(paths: Sequence[Path], found: Sequence[pd.DataFrame], out: Path) -> None:
    figure = Figure(figsize=(12, 12), layout="constrained")
    for axes, path, craters in zip(figure.subplots(1, len(paths)), paths, found, strict=True):
        with open_dem(path, quiet=True) as dem:
            view = Stereographic(137.41, -4.7, 400, 1080, 0.02, 800, 2160, dem.radius_km)
            slopes = np.sum(np.gradient(view.project(dem) / 20), axis=0)
        axes.imshow(slopes, cmap="gray", vmin=-0.4, vmax=0.4, extent=(0, 800, 2160, 0))
        for x, y, radius_px in view.craters_to_circles(*craters[COLUMNS].to_numpy().T):
            axes.add_patch(Circle((x, y), radius_px + 4, fill=False, color="orange"))
        axes.set(title=path.name, xticks=[], yticks=[])
    save_figure(figure, out)


def _report(settings: _Detail) -> None:
    _print_crops(settings)
    _print_gaps(settings)
    _print_hills(settings)
    _print_stereo(settings)


if __name__ == "__main__":
    run_script(_report, _Detail)
