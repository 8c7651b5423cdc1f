"""The works that `methods.md` may cite."""

_SERIES = "Planetary surface dating from crater size-frequency distribution measurements"
REFERENCES = {
    "Michael 2013": f"Michael, G. G. (2013). {_SERIES}: Multiple resurfacing episodes and "
    "differential isochron fitting. Icarus. doi:10.1016/j.icarus.2013.07.004",
    "Michael and Neukum 2010": f"Michael, G. G. and Neukum, G. (2010). {_SERIES}: Partial "
    "resurfacing events and statistical age uncertainty. Earth and Planetary Science Letters 294. "
    "doi:10.1016/j.epsl.2009.12.041",
    "Michael et al. 2016": f"Michael, G. G., Kneissl, T. and Neesemann, A. (2016). {_SERIES}: "
    "Poisson timing analysis. Icarus. doi:10.1016/j.icarus.2016.05.019",
    "Michael et al. 2021": "Michael, G. G., Yue, Z., Gou, S. and Di, K. (2021). Dating individual "
    "several-km lunar impact craters from the rim annulus in region of planned Chang'E-5 landing. "
    "Earth and Planetary Science Letters 568. doi:10.1016/j.epsl.2021.117031",
    "Neukum 1983": "Neukum, G. (1983). Meteoritenbombardement und Datierung planetarer "
    "Oberflächen. Habilitation thesis, University of Munich.",
    "Silburt et al. 2019": "Silburt, A. et al. (2019). Lunar crater identification via deep "
    "learning. Icarus 317, 27–38. arXiv:1803.02192",
    "Trask 1966": "Trask, N. J. (1966). Size and spatial distribution of craters estimated from "
    "Ranger photographs. Jet Propulsion Laboratory Technical Report 32-800.",
    # Those of the chronologies.
    "Hartmann 2005": "Hartmann, W. K. (2005). Martian cratering 8: Isochron refinement and the "
    "chronology of Mars. Icarus 174.",
    "Hartmann and Daubar 2016": "Hartmann, W. K. and Daubar, I. J. (2016). Martian cratering 11: "
    "Utilizing decameter scale crater populations to study Martian history. Meteoritics and "
    "Planetary Science.",
    "Hartmann and Neukum 2001": "Hartmann, W. K. and Neukum, G. (2001). Cratering chronology and "
    "the evolution of Mars. Space Science Reviews 96, 165–194. doi:10.1023/A:1011945222010",
    "Hiesinger et al. 2016": "Hiesinger, H. et al. (2016). Cratering on Ceres: Implications for "
    "its crust and evolution. Science.",
    "Ivanov 2001": "Ivanov, B. A. (2001). Mars/Moon cratering rate ratio estimates. Space Science "
    "Reviews 96, 87–104. doi:10.1023/A:1011941121102",
    "Le Feuvre and Wieczorek 2011": "Le Feuvre, M. and Wieczorek, M. A. (2011). Nonuniform "
    "cratering of the Moon and a revised crater chronology of the inner Solar System. Icarus 214, "
    "1–20. doi:10.1016/j.icarus.2011.03.010",
    "Marchi et al. 2014": "Marchi, S. et al. (2014). Small crater populations on Vesta. Planetary "
    "and Space Science 103.",
    "Neukum, Ivanov and Hartmann 2001": "Neukum, G., Ivanov, B. A. and Hartmann, W. K. (2001). "
    "Cratering records in the inner solar system in relation to the lunar reference system. Space "
    "Science Reviews 96, 55–86. doi:10.1023/A:1011989004263",
    "Neukum, Oberst et al. 2001": "Neukum, G., Oberst, J., Hoffmann, H., Wagner, R. and Ivanov, "
    "B. A. (2001). Geologic evolution and cratering history of Mercury. Planetary and Space "
    "Science 49, 1507–1521.",
    "O'Brien et al. 2014": "O'Brien, D. P. et al. (2014). Constraining the cratering chronology "
    "of Vesta. Planetary and Space Science 103.",
    "Schmedemann, Kneissl et al. 2014": "Schmedemann, N., Kneissl, T. et al. (2014). The "
    "cratering record, chronology and surface ages of (4) Vesta in comparison to smaller "
    "asteroids and the ages of HED meteorites. Planetary and Space Science. "
    "doi:10.1016/j.pss.2014.04.004",
    "Schmedemann, Michael et al. 2014": "Schmedemann, N., Michael, G., Ivanov, B. A., Murray, J. "
    "B. and Neukum, G. (2014). The age of Phobos and its largest crater, Stickney. Planetary and "
    "Space Science. doi:10.1016/j.pss.2014.04.009",
    "Strom and Neukum 1988": "Strom, R. G. and Neukum, G. (1988). The cratering record on Mercury "
    "and the origin of impacting objects. In Vilas, F., Chapman, C. R. and Matthews, M. S. "
    "(eds.), Mercury, 336–373. University of Arizona Press.",
    "Yue et al. 2022": "Yue, Z. et al. (2022). Updated lunar cratering chronology model with the "
    "radiometric age of Chang'e-5 samples. Nature Astronomy.",
}
# By how the name of a chronology system starts: the works behind its two functions in Craterstats.
_CHRONOLOGIES = {
    "Moon, Neukum (1983)": "Neukum 1983",
    "Moon, Neukum et al. (2001)": "Neukum, Ivanov and Hartmann 2001",
    "Moon, Hartmann 2010": "W. K. Hartmann, personal communication; Michael 2013",
    "Moon, Yue et al. (2022)": "Yue et al. 2022; Neukum, Ivanov and Hartmann 2001",
    "Mars, Neukum-Ivanov (2001)": "Hartmann and Neukum 2001; Ivanov 2001",
    "Mars, Ivanov (2001)": "Ivanov 2001",
    "Mars, Hartmann 2004": "Hartmann 2005; Michael 2013",
    "Mars, Hartmann & Daubar (2016)": "Hartmann and Daubar 2016; Hartmann 2005; Michael 2013",
    "Mercury, Strom & Neukum (1988)": "Strom and Neukum 1988",
    "Mercury, Neukum et al. (2001)": "Neukum, Oberst et al. 2001",
    "Mercury, Le Feuvre and Wieczorek 2011": "Le Feuvre and Wieczorek 2011",
    "Vesta, Rev": "Schmedemann, Kneissl et al. 2014",
    "Vesta, Marchi & O'Brien (2014)": "Marchi et al. 2014; O'Brien et al. 2014",
    "Ceres, Hiesinger et al. (2016)": "Hiesinger et al. 2016",
    "Ida, Schmedemann": "Schmedemann, Kneissl et al. 2014",
    "Gaspra, Schmedemann": "Schmedemann, Kneissl et al. 2014",
    "Lutetia, Schmedemann": "Schmedemann, Kneissl et al. 2014",
    "Phobos, Case": "Schmedemann, Michael et al. 2014",
}


def chronology_sources(system: str) -> str:
    """Return the citations of one of Craterstats's chronology systems."""
    for start, sources in _CHRONOLOGIES.items():
        if system.startswith(start):
            return sources
    return "ADD ITS REFERENCE, which rimfinder does not know"
