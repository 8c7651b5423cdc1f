"""Print the ratios of docs/performance.md: python benchmarks/run.py [--json] [--quick]"""

import json
import resource
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

from utils.runs.settings import Data

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

from benchmarks.common import gigabytes, one_thread
from utils.data.catalogue_reading import read_catalogues
from utils.geometry import Region
from utils.runs.command_line import run_script
from utils.runs.settings import DEFAULT_DEM, LUNAR_CATALOGUES, locate

_PATCH = Region(40, 52, -30, -20)


class _Run(Data):
    """Time our steps against plain versions of the paper's, in CPU time on one thread."""

    as_json: bool = False
    """print JSON"""
    quick: bool = False
    """tiny inputs: the checks hold, but the ratios mean little"""

    flags = {"as_json": "json"}


def _measure(settings: _Run) -> dict[str, Any]:
    one_thread()
    from benchmarks import ratios
    from benchmarks.ratios import PAPER_IMAGES

    dem = locate(DEFAULT_DEM, settings.data)
    known = read_catalogues(locate(name, settings.data) for name in LUNAR_CATALOGUES)
    quick = settings.quick
    region = _PATCH if quick else ratios.THIRD
    ours_s, network_s, pixels, agreement = ratios.survey(dem, known, region)
    peak_gb = gigabytes(resource.getrusage(resource.RUSAGE_SELF))
    steps = {
        "extraction": ratios.extraction(ratios.ring_maps(dem, 3 if quick else 64)),
        "generation": ratios.generation(dem, known, 4 if quick else 100),
        "merge": ratios.merge(5000 if quick else 300_000),
    }
    sample = 1 if quick else 8
    image_s = ratios.full_size_network_s(sample) + sum(
        steps[name].baseline_s / steps[name].items for name in ("generation", "extraction")
    )
    share = region.area_km2(1) / ratios.THIRD.area_km2(1)
    paper_s = share * PAPER_IMAGES * image_s + steps["merge"].baseline_s
    steps["survey"] = ratios.Timing(ours_s, paper_s, 1, agreement)
    details = {name: step._asdict() for name, step in steps.items()}
    details["survey"]["peak_memory_gb"] = round(peak_gb, 2)
    details["survey"]["note"] = (
        f"The baseline is extrapolated from a sample: {image_s:.2f} s an image (the network on "
        f"{sample}, the other baselines) for {share * PAPER_IMAGES:,.0f} images, and the merge."
    )
    factors = {name: round(step.baseline_s / step.ours_s, 1) for name, step in steps.items()}
    network = {"network_share": round(network_s / ours_s, 3), "network_pixels": round(pixels, 2)}
    return {**factors, **network, "details": details}


def _report(settings: _Run) -> None:
    with redirect_stdout(sys.stderr):  # so that notes do not spoil the JSON
        results = _measure(settings)
    if settings.as_json:
        print(json.dumps(results, indent=2))
        return
    for name, step in results["details"].items():
        print(
            f"{name}: {results[name]}× ({step['ours_s']:.3g} s against {step['baseline_s']:.3g} s)"
            f"; {step['agreement']}. {step.get('note', '')}"
        )
    print(f"network_share: {results['network_share']}")
    print(f"network_pixels: {results['network_pixels']} for each pixel of ground")


if __name__ == "__main__":
    run_script(_report, _Run)
