"""Who makes the data: names, credits, and which product is preferred to which."""

TIERS = ("final", "rapid", "realtime", "mapped", "standin")  # a stand-in is a model's estimate, not a measurement
NETWORK = "network-mapped"  # the maps that are made from the archive's own stations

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
    return source.partition("-")[0]


def tier(source: str) -> str:
    return source.partition("-")[2]


def is_daily(source: str) -> bool:
    """Final or rapid: made from a whole day's measurements."""
    return tier(source) not in ("realtime", "mapped", "standin")


def is_noisy(source: str) -> bool:
    """Beside daily maps, it is trusted only as far as it has agreed with them."""
    return tier(source) in ("realtime", "mapped")


def is_stand_in(source: str) -> bool:
    return tier(source) == "standin"


def preference(source: str) -> tuple[int, int, str]:
    """Sort key, best first: final before rapid before real-time before our own, then by centre."""
    level = TIERS.index(tier(source)) if tier(source) in TIERS else 0
    return level, [*_CENTRES, centre(source)].index(centre(source)), source


def title(source: str) -> str:
    name = _CENTRES.get(centre(source), (centre(source).upper(),))[0]
    return f"{name} {_PRODUCTS.get(tier(source), tier(source))}".strip()


def credit(source: str) -> str:
    return _CENTRES.get(centre(source), _CENTRES["table"])[1]
