"""What can be fetched by name, from where, and whose work it is."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from . import download_catalogues as catalogues
from . import download_gld100 as gld100
from . import download_lola as lola
from . import download_photographs as photographs
from . import download_zenodo as zenodo
from .download_github import pinned_file, pinned_files
from .download_transfer import Remote

BYTES_IN_MB = 1_000_000


@dataclass(frozen=True)
class Conversion:
    """How downloaded files become the ones that we use. The downloads are then removed."""

    convert: Callable[[Path, Path], None]  # from the folder of downloads, into the data folder
    names: tuple[str, ...]  # of the files or folders that it writes
    size_mb: float  # of those files


@dataclass(frozen=True)
class Product:
    description: str
    credit: str
    licence: str
    files: tuple[Remote, ...]
    conversion: Conversion | None = None
    about_mb: float = 0  # the size of the download, where that of some file is not known exactly
    on_zenodo: bool = False

    @property
    def size_bytes(self) -> int:
        exact_bytes = sum(file.size_bytes or 0 for file in self.files)
        return round(self.about_mb * BYTES_IN_MB) or exact_bytes


_USGS = "https://planetarymaps.usgs.gov/mosaic"
_LOLA = (
    "https://pds-geosciences.wustl.edu/lro/lro-l-lola-3-rdr-v1/lrolol_1xxx/"
    "data/lola_gdr/cylindrical/img"
)
_NO_LICENCE = "none is stated"
_SEE_ARCHIVE = "none is known to us; see the archive's terms"
_GLD100 = "LROC WAC GLD100 (Scholten et al. 2012; NASA/ASU/DLR)"

_PHOTOGRAPHS = {
    "photographs-wac": Product(
        "1,083 labelled tiles of the Moon's WAC mosaic",
        "LROC (NASA/ASU), with the labels of SDSU Mechatronics' data set on Roboflow, from "
        "github.com/javda4/Moon_Crater_Detection",
        "that data set has CC BY 4.0",
        pinned_files("javda4/Moon_Crater_Detection", "yolov8_materials/"),
        Conversion(photographs.wac, photographs.folders("wac"), size_mb=40),
    ),
    "photographs-nac": Product(
        "16 labelled NAC images of the Moon, near Chang'e-4",
        "LROC (NASA/ASU), labelled by Yang et al. (CraterDANet), from "
        "github.com/yizuifangxiuyh/Lunar_Crater_Detection_Data",
        "that repository has GPL 3.0",
        pinned_files("yizuifangxiuyh/Lunar_Crater_Detection_Data", "LRO_DATA/"),
        Conversion(photographs.nac, photographs.folders("nac"), size_mb=9),
    ),
    "photographs-ctx": Product(
        "8 CTX images of Mars, each labelled by six people",
        "CTX (NASA/MSSS), labelled by Francis et al. 2020, from "
        "github.com/aliFrancis/mars-crater-catalogue",
        "CC BY 4.0",
        pinned_files("aliFrancis/mars-crater-catalogue", "data/"),
        Conversion(photographs.ctx, photographs.folders("ctx"), size_mb=13),
    ),
}

_RESNET = Product(
    "ResNet-18, from which a new network for photographs starts",
    "He et al. 2016, as trained on ImageNet for torchvision, and published by timm",
    "BSD 3-Clause",
    (
        Remote(
            "https://huggingface.co/timm/resnet18.tv_in1k/resolve/main/model.safetensors",
            46_807_446,
            "sha256:694f673df6520a3158624e8a89af086f59923ee4cd7436fe5bc3bc71d295ad81",
            saved_as="resnet18.safetensors",
        ),
    ),
)

# Everything that the shipped model's recipe, the benchmarks and the tests read.
_BEHIND_OUR_FIGURES = {
    "moon-gld100": Product(
        "GLD100 within ±60° at 474 m/px: the DEM behind rimfinder's figures",
        f"{_GLD100}, from the tiles of github.com/jaanga/moon",
        "MIT",
        gld100.GLOBAL.tiles,
        Conversion(gld100.GLOBAL.assemble, (gld100.GLOBAL.name,), size_mb=96),
        about_mb=228.4,
    ),
    "moon-tycho": Product(
        "GLD100 around Tycho at 118 m/px",
        f"{_GLD100}, from the tiles of github.com/jaanga/moon-heightmaps-256p-sw",
        "none is stated there; github.com/jaanga/moon, of which it is a part, has MIT",
        gld100.TYCHO.tiles,
        Conversion(gld100.TYCHO.assemble, (gld100.TYCHO.name,), size_mb=4),
        about_mb=8.6,
    ),
    "moon-lola-sites": Product(
        "ten sites near the Moon's south pole at 40 m/px",
        "LOLA (Barker et al. 2021; NASA GSFC), as reduced in github.com/osh3276/cynthium-web",
        "that repository has GPL 3.0",
        pinned_files("osh3276/cynthium-web", "backend/data/sites/"),
        Conversion(lola.write_sites, lola.SITES, size_mb=11),
    ),
    "mars-picture": Product(
        "all of Mars at 1.74 km/px, as an 8-bit JPEG",
        "MOLA (NASA), from github.com/jbaicoianu/elation-component-space",
        _NO_LICENCE,
        (pinned_file("jbaicoianu/elation-component-space", saved_as="mars_dem_8bit.jpg"),),
    ),
    "mercury-picture": Product(
        "all of Mercury at 3 km/px, as an 8-bit JPEG",
        "MESSENGER (NASA), from github.com/jarvisar/solar-system",
        _NO_LICENCE,
        (pinned_file("jarvisar/solar-system", saved_as="mercury_dem_8bit.jpg"),),
    ),
    "moon-catalogues": Product(
        "the lunar craters of Head and of Povilaitis, which the paper used",
        "Head et al. 2010 and Povilaitis et al. 2017, from github.com/silburt/DeepMoon",
        "that repository has MIT",
        pinned_files("silburt/DeepMoon", "catalogues/"),
    ),
    "moon-wang-wu": Product(
        "Wang and Wu's lunar craters, worn ones included, in part of each third",
        "Wang and Wu's LU1319381, from github.com/SergKrasilnikov/planetology-tasks",
        _NO_LICENCE,
        pinned_files("SergKrasilnikov/planetology-tasks", "moon/moon_craters_catalogue/output/"),
        Conversion(
            catalogues.wang_wu,
            ("WangWuCraters.csv", "WangWuSouthPole.csv", "WangWuTraining.csv"),
            size_mb=3.8,
        ),
    ),
    "moon-robbins": Product(
        "Robbins's lunar craters of 20 km and more",
        "Robbins 2019, from github.com/Ruqing1963/lunar-crater-rmt-baseline",
        "that repository has MIT",
        pinned_files("Ruqing1963/lunar-crater-rmt-baseline", "data/"),
        Conversion(catalogues.robbins_moon, ("RobbinsMoonCraters.csv",), size_mb=0.1),
    ),
    "moon-ellipses": Product(
        "some of Robbins's lunar craters, as ellipses",
        "Robbins 2019, from github.com/ckchng/PECAN",
        "that repository has CC BY-NC 4.0, which forbids commercial use",
        pinned_files("ckchng/PECAN"),
        Conversion(catalogues.robbins_ellipses, ("RobbinsMoonEllipses.csv",), size_mb=0.5),
    ),
    "mars-robbins": Product(
        "Robbins and Hynek's craters on Mars within ±30°",
        "Robbins and Hynek 2012, from github.com/ddelatte/CraterSegCNN",
        "that repository has MIT",
        pinned_files("ddelatte/CraterSegCNN", "Robbins_Dataset/csv_tiles/"),
        Conversion(catalogues.robbins_mars, ("RobbinsMarsCraters.csv",), size_mb=0.6),
    ),
    "mars-lagain": Product(
        "Robbins and Hynek's craters on Mars, with the verdicts of Lagain's review",
        "Lagain et al. 2021, from the working files in github.com/alagain/martian_crater_database",
        _NO_LICENCE,
        pinned_files("alagain/martian_crater_database"),
        Conversion(catalogues.lagain, ("LagainMarsCraters.csv",), size_mb=1),
    ),
    "mercury-catalogue": Product(
        "Fassett's craters on Mercury",
        "Fassett et al. 2011, from github.com/silburt/moon-craters",
        _NO_LICENCE,
        pinned_files("silburt/moon-craters"),
    ),
    "deepmoon-samples": Product(
        "the inputs of DeepMoon's own tests, for ours",
        "Silburt et al., from github.com/silburt/DeepMoon",
        "MIT",
        pinned_files("silburt/DeepMoon", "tests/", into="deepmoon_samples/"),
    ),
    "craterstats-samples": Product(
        "four real crater counts, for our tests",
        "Greg Michael, from github.com/ggmichael/craterstats",
        "BSD 3-Clause",
        pinned_files(
            "ggmichael/craterstats", "src/craterstats/sample/", into="craterstats_samples/"
        ),
    ),
    **_PHOTOGRAPHS,
}


def _of_the_paper(description: str, about_mb: float, *names: str) -> Product:
    credit = "Silburt et al., doi.org/10.5281/zenodo.1133969"
    files = zenodo.files(*names)
    return Product(description, credit, "CC BY-SA 4.0", files, about_mb=about_mb, on_zenodo=True)


_THE_PAPERS = {
    "paper-dem": _of_the_paper(
        "the paper's own DEM: LOLA-Kaguya at 118 m/px, as an 8-bit PNG",
        274.4,
        "LunarLROLrocKaguya_118mperpix.png",
    ),
    "paper-model": _of_the_paper("the paper's trained network", 123.4, "model_keras2.h5"),
    "paper-train": _of_the_paper(
        "the paper's training set", 10_141, "train_craters.hdf5", "train_images.hdf5"
    ),
    "paper-validation": _of_the_paper(
        "the paper's validation set", 10_060, "dev_craters.hdf5", "dev_images.hdf5"
    ),
    "paper-test": _of_the_paper(
        "the paper's test set", 10_144, "test_craters.hdf5", "test_images.hdf5"
    ),
    "paper-catalogue": _of_the_paper(
        "the paper's catalogue of the test third", 0.4, "post-processed_test_craters.npy"
    ),
}

_ARCHIVED_DEMS = {
    "moon-small": Product(
        "LOLA, the whole Moon at 1.9 km/px",
        "LOLA, from NASA's Planetary Data System",
        _SEE_ARCHIVE,
        (
            Remote(f"{_LOLA}/ldem_16.lbl", None, "md5:550f6cd73ec11543709faf1226e0a7d2"),
            Remote(f"{_LOLA}/ldem_16.img", 33_177_600, "md5:87d937cf968462a61043e1e5b3166d65"),
        ),
    ),
    "moon-medium": Product(
        "LOLA, the whole Moon at 474 m/px",
        "LOLA, from NASA's Planetary Data System",
        _SEE_ARCHIVE,
        (Remote(f"{_LOLA}/ldem_64.lbl"), Remote(f"{_LOLA}/ldem_64.img", 530_841_600)),
    ),
    "moon-large": Product(
        "LOLA, the whole Moon at 118 m/px",
        "LOLA (NASA), from the USGS",
        _SEE_ARCHIVE,
        (Remote(f"{_USGS}/Lunar_LRO_LOLA_Global_LDEM_118m_Mar2014.tif"),),
        about_mb=8_500,
    ),
    "moon-paper": Product(
        "LOLA-Kaguya within ±60° at 59 m/px: the GeoTIFF that paper-dem was reduced from",
        "LOLA and Kaguya (Barker et al. 2016), from the USGS",
        _SEE_ARCHIVE,
        (
            Remote(
                f"{_USGS}/LolaKaguya_Topo/Lunar_LRO_LOLAKaguya_DEMmerge_60N60S_512ppd.tif",
                22_650_225_603,
            ),
        ),
    ),
    "mercury": Product(
        "MESSENGER, all of Mercury at 665 m/px",
        "MESSENGER (NASA), from the USGS",
        _SEE_ARCHIVE,
        (
            Remote(
                f"{_USGS}/Mercury_Messenger_USGS_DEM_Global_665m_v2.tif",
                530_934_581,
                "sha256:defce776241dcaf44cb0f081ee508c17dbea28aa5a22880bf7a5e8c25f96cbea",
            ),
        ),
    ),
    "mars": Product(
        "HRSC and MOLA, all of Mars at 200 m/px",
        "HRSC (ESA) and MOLA (NASA), from the USGS",
        _SEE_ARCHIVE,
        (Remote(f"{_USGS}/Mars/HRSC_MOLA_Blend/Mars_HRSC_MOLA_BlendDEM_Global_200mp_v2.tif"),),
        about_mb=11_000,
    ),
}

PRODUCTS = _ARCHIVED_DEMS | _THE_PAPERS | {"resnet18": _RESNET} | _BEHIND_OUR_FIGURES
FIGURES = tuple(_BEHIND_OUR_FIGURES)
# Names that stand for several products, each with its description.
GROUPS = {
    "photographs": ("the three sets of labelled photographs", tuple(_PHOTOGRAPHS)),
    "figures": (f"all from {FIGURES[0]} on: what our models, benchmarks and tests read", FIGURES),
}
