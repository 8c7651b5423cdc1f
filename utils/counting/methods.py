"""`methods.md`: a paragraph for a paper, which says what this run did."""

from collections.abc import Sequence

import shapely

from ..notes import number_of
from ..provenance import VERSION
from ..runs.tool_settings import Counting
from .dating import Craterstats
from .edits import Edits
from .references import REFERENCES, chronology_sources
from .remarks import ages_in_words, unit_notes, what_ranges_include
from .results import Result
from .source import Source
from .tally import Count

_FITS = {
    "poisson": "Poisson timing analysis (Michael et al. 2016)",
    "b-poisson": "Poisson timing analysis of a buffered count (Michael et al. 2021)",
    "c-fit": "a cumulative fit (Michael and Neukum 2010)",
    "d-fit": "a differential fit (Michael 2013)",
}


def methods_text(
    results: Sequence[Result],
    source: Source,
    edits: Edits,
    settings: Counting,
    craterstats: Craterstats | None,
) -> str:
    counts = [result.count for result in results if isinstance(result.count, Count)]
    sentences = _on_craters(source, settings)
    if settings.edits:
        ground = shapely.union_all([result.unit.outline for result in results])
        changes = edits.changes_in(ground, source.radius_km) or "no change within the units"
        sentences.append(
            f"The count was corrected by hand (edits.json, in this folder): {changes}."
        )
    sentences += _on_counting(counts, source, settings)
    if craterstats and (dated := [result for result in results if result.spans]):
        sentences += _on_dating(dated, source, craterstats)
    paragraph = " ".join(sentences)
    cited = [f"- {reference}\n" for name, reference in REFERENCES.items() if name in paragraph]
    ages = "".join(f"{line}.\n\n" for line in ages_in_words(results))
    notes = "".join(f"Notes on {line}\n\n" for line in unit_notes(results))
    references = "\n## References\n\n" * bool(cited) + "".join(cited)
    return f"# Methods\n\n{ages}{notes}{paragraph}\n{references}"


def _span_km(sizes_km: Sequence[float]) -> str:
    low, high = f"{min(sizes_km):.3g}", f"{max(sizes_km):.3g}"
    return f"{low} km" if low == high else f"{low} to {high} km, depending on the unit"


def _on_craters(source: Source, settings: Counting) -> list[str]:
    if not (record := source.record):
        return [f"Craters were taken from {', '.join(path.name for path in settings.catalogue)}."]
    terrain = record.get("settings", {}).get("dem", "the terrain")
    scale = f" at {1000 * record['km_per_px']:.3g} m a pixel" if "km_per_px" in record else ""
    score = " by the score that includes worn craters," * (settings.convention == "complete")
    return [
        f"Craters were detected in {terrain}{scale} by the neural network of rimfinder, which "
        "was developed from the method of Silburt et al. 2019.",
        f"They were counted at {source.threshold},{score} {source.threshold.reason}.",
    ]


def _on_counting(counts: Sequence[Count], source: Source, settings: Counting) -> list[str]:
    ground = settings.area.name if settings.area else "the surveyed ground"
    sentences = [
        f"rimfinder {VERSION} counted them in {number_of(len(counts), 'unit')} of {ground}, "
        f"covering {sum(count.area_km2 for count in counts):,.6g} km² on a sphere of radius "
        f"{source.radius_km:g} km.",
        "In densities, a crater on an outline counts by the fraction that lies inside.",
    ]
    if complete_km := [count.complete.low_km for count in counts if count.complete]:
        sentences.append(f"The count is taken to be complete from {_span_km(complete_km)}.")
    clustered = sum(((one.with_clusters or one).craters.cluster > 0).sum() for one in counts)
    fate = "left out, with their ground" if settings.without_clusters else "kept"
    found = f"{clustered:,} craters, which were {fate}" if clustered else "none"
    return [
        *sentences,
        "A search for chains and clusters, as strips and discs too full of craters for a random "
        f"distribution, marked {found}.",
    ]


def _on_dating(results: Sequence[Result], source: Source, craterstats: Craterstats) -> list[str]:
    sentences = [
        "Each model age, in the sense of Neukum 1983, is given as a 95% range in the system "
        f'"{craterstats.chronology}" ({chronology_sources(craterstats.chronology)}).',
        f"The range includes {what_ranges_include(source)}, but not the chronology's own "
        "uncertainty.",
        "It is a Bayesian interval, over models in which small craters are lost, later craters "
        "erase earlier ones, or large craters belong to older ground.",
    ]
    if all(result.methods[0].count.is_centred for result in results):
        sentences.append("Only craters that are centred in a unit date it.")
    if dated := [result for result in results if result.ages]:
        fits = " or ".join(sorted({_FITS[method.kind] for one in dated for method in one.methods}))
        sentences.append(
            f"Single ages were derived with Craterstats {craterstats.version} by {fits}, from "
            f"diameters that start at {_span_km([one.methods[0].sizes.low_km for one in dated])}. "
            "Their errors are one standard deviation of the count alone."
        )
    if stated := sum(bool(result.unit.ranges) for result in dated):
        sentences.append(f"The map gave the diameters of {number_of(stated, 'unit')}.")
    if stated < len(dated):
        sentences.append(
            f"The {'other ' * bool(stated)}diameters start above the likely losses and, up to "
            "20 km, above a fifth of the equilibrium density (Trask 1966), while 15 craters remain."
        )
    if pairs := sum(len(result.methods) == 2 for result in dated):
        sentences.append(
            f"In {number_of(pairs, 'resurfaced unit')}, the small and the large craters were dated "
            "apart (Michael and Neukum 2010)."
        )
    if withheld := sum(result.is_withheld for result in results):
        sentences.append(f"In {number_of(withheld, 'unit')}, the craters settle no single age.")
    return sentences
