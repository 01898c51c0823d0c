"""The sources of data: their names, their credits, and which is preferred to which."""

TIERS = ("final", "rapid", "realtime", "mapped", "standin")  # a stand-in is a model's estimate, not a measurement
NETWORK = "network-mapped"  # the maps that are made from the archive's own stations
NETWORK_ORIGIN = "map-stations"  # of those maps' rows, in place of a file's name
CORRECTED_ORIGIN = "map-stations, corrected"  # the same, if an offset was taken off a station in that hour

# A source is named "centre-tier", such as "code-rapid".
# Centre: (name, credit), most preferred first.
_CENTRES = {
    "code": ("CODE", "CODE/AIUB (doi:10.7892/boris.75876.4) and the IGS"),
    "igs": ("IGS", "International GNSS Service"),
    "esa": ("ESA", "ESA/ESOC and the IGS"),
    "jpl": ("JPL", "JPL and the IGS"),
    "upc": ("UPC", "UPC-IonSAT and the IGS"),
    "cas": ("CAS", "Chinese Academy of Sciences and the IGS"),
    "emr": ("NRCan", "Natural Resources Canada and the IGS"),
    "whu": ("WHU", "Wuhan University and the IGS"),
    "rob": ("ROB", "Royal Observatory of Belgium (Bergeot et al. 2014, doi:10.1051/swsc/2014028)"),
    "madrigal": ("Madrigal", "MIT Haystack Observatory, through the Madrigal database"),
    "glotec": ("GloTEC", "NOAA SWPC, public domain"),
    "network": ("Station network", "the operator's stations, with NTCM-G (Hoque, Jakowski and Orús-Pérez 2019)"),
    "ionocast": ("IonoCast", "IonoCast (Hassanandani, Samala and Amir; MIT licence), model output"),
    "gfz": ("GFZ", "GFZ, CC BY 4.0 (Matzka et al. 2021, doi:10.1029/2020SW002641); F10.7 by NRCan"),
    "celestrak": ("CelesTrak", "CelesTrak (celestrak.org/SpaceData), from GFZ and NRCan"),
    "kyoto": ("WDC Kyoto", "WDC for Geomagnetism, Kyoto, from GFZ"),
    "omni": ("OMNIWeb", "NASA GSFC OMNIWeb, from GFZ and NRCan"),
    "table": ("Imported table", "supplied by the operator"),
    "swpc": ("SWPC", "NOAA SWPC, public domain"),
    "simulated": ("SIMULATED", "made by tecforecast; not a measurement"),
}
_PRODUCTS = {
    "standin": "STAND-IN (model output)",
    "realtime": "real-time",
    "mapped": "",
    "p0d": "same-day prediction",
    "p1d": "1-day prediction",
}


def centre(source: str) -> str:
    """The maker of a source: "code" for "code-rapid"."""
    return source.partition("-")[0]


def tier(source: str) -> str:
    """The tier, or the kind of prediction, in a source's name: "rapid" for "code-rapid"."""
    return source.partition("-")[2]


def is_daily(source: str) -> bool:
    """Whether a source's maps are made from a whole day's measurements, as final and rapid ones are."""
    return tier(source) not in ("realtime", "mapped", "standin")


def is_noisy(source: str) -> bool:
    """Whether a source is trusted only as far as it has agreed with the daily maps."""
    return tier(source) in ("realtime", "mapped")


def is_stand_in(source: str) -> bool:
    """Whether a source's maps are a model's output."""
    return tier(source) == "standin"


def preference(source: str) -> tuple[int, int, str]:
    """A key that sorts sources best first: by tier in the order of TIERS, and then by centre.

    A source without one of these tiers, such as "gfz", counts as final. An unknown centre comes last.
    """
    tier_rank = TIERS.index(tier(source)) if tier(source) in TIERS else 0
    centres = list(_CENTRES)
    centre_rank = centres.index(centre(source)) if centre(source) in centres else len(centres)
    return tier_rank, centre_rank, source


def title(source: str) -> str:
    """A source's name for the screen, such as "UPC real-time"."""
    if centre(source) in _CENTRES:
        name, _ = _CENTRES[centre(source)]
    else:
        name = centre(source).upper()
    product = _PRODUCTS.get(tier(source), tier(source))
    return f"{name} {product}".strip()


def credit(source: str) -> str:
    """The acknowledgement that is due for a source. An unknown one is credited to the operator."""
    _, acknowledgement = _CENTRES.get(centre(source), _CENTRES["table"])
    return acknowledgement
