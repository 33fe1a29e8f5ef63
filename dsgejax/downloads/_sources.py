"""The files that each region needs, and where they are published."""

from collections.abc import Mapping
from typing import NamedTuple
from urllib.parse import urlsplit

_OECD = "https://sdmx.oecd.org/public/rest/data"
_OUTLOOK = f"{_OECD}/OECD.ECO.MAD,DSD_EO@DF_EO,"  # without a version, the latest edition
_PRICES = f"{_OECD}/OECD.SDD.TPS,DSD_PRICES@DF_PRICES_ALL,1.0"
_BIS = "https://stats.bis.org/api/v1/data/WS_EER"
_EUROSTAT = "https://ec.europa.eu/eurostat/api/dissemination/sdmx/2.1/data"
_SINCE = "startPeriod=1979"


class Source(NamedTuple):
    """One file."""

    name: str
    publisher: str
    contents: str
    address: str
    columns: tuple[str, ...]
    """The series that it must hold."""
    is_sdmx: bool = False
    by: tuple[str, ...] = ()
    """The SDMX dimensions whose codes, joined by points, name a series. Without any, the file holds one."""
    key: Mapping[str, str] = {}
    """Codes of other dimensions. Rows with other codes, which a file got by hand may have, are left out."""
    optional: bool = False
    """Whether the observables can be made without it, with some missing."""

    def located(self, mirror: str | None) -> str:
        """The address, or on a mirror the same with the publisher's host as the first folder."""
        parts = urlsplit(self.address)
        return f"{mirror.rstrip('/')}/{self.address.removeprefix(f'{parts.scheme}://')}" if mirror else self.address


def _fred(code: str, contents: str) -> Source:
    return Source(code.lower(), "FRED", contents, f"https://fred.stlouisfed.org/graph/fredgraph.csv?id={code}", (code,))


def _bis(name: str, area: str) -> Source:
    """Narrow indices, which go back to 1964: N is the nominal one and R the real."""
    key = {"FREQ": "M", "EER_BASKET": "N", "REF_AREA": area}
    return Source(
        name, "BIS", "effective exchange rates", f"{_BIS}/M.N+R.N.{area}", ("N", "R"), True, ("EER_TYPE",), key
    )


_FED_FUNDS = _fred("FEDFUNDS", "the federal funds rate")

US = (
    _fred("GDPC1", "real GDP"),
    _fred("GDPDEF", "the GDP deflator"),
    _fred("PCEC", "consumption"),
    _fred("FPI", "fixed private investment"),
    _fred("CE16OV", "civilian employment"),
    _fred("CNP16OV", "the population over 16"),
    _fred("PRS85006023", "weekly hours in nonfarm business"),
    _fred("COMPNFB", "hourly pay in nonfarm business"),
    _fred("CPIAUCSL", "consumer prices"),
    _FED_FUNDS,
)

EURO = (
    Source(
        "awm",
        "the Euro Area Business Cycle Network",
        "the ECB's Area-Wide Model database",
        "https://eabcn.org/sites/default/files/awm19up18.csv",
        ("YED", "WRN", "PCR", "ITR", "EEN", "STN", "LNN", "YER", "XTR", "MTR", "PCD", "ITD", "YWR", "YWD"),
    ),
    _FED_FUNDS,
    _bis("bis_euro", "XM"),
)

# The Economic Outlook's codes, by the names that the recipes for Sweden use.
OUTLOOK_SERIES = {
    "gdp": "GDPV",
    "consumption": "CPV",
    "investment": "ITV",
    "exports": "XGSV",
    "imports": "MGSV",
    "gdp_deflator": "PGDP",
    "wage": "WRT",
    "rate": "IRS",
}
OUTLOOK_EXTRAS = {"investment_deflator": "PIT", "import_prices": "PMGS"}


def sweden(partners: list[str]) -> tuple[Source, ...]:
    measures = "+".join([*OUTLOOK_SERIES.values(), *OUTLOOK_EXTRAS.values()])
    abroad = "+".join(partners)
    quarterly = {"FREQ": "Q"}
    all_items = quarterly | {"METHODOLOGY": "N", "MEASURE": "CPI", "UNIT_MEASURE": "IX", "EXPENDITURE": "_T"}
    return (
        Source(
            "oecd_sweden",
            "the OECD",
            "Sweden's national accounts, wages and short rate in the Economic Outlook",
            f"{_OUTLOOK}/SWE.{measures}.Q?{_SINCE}",
            tuple(OUTLOOK_SERIES.values()),
            is_sdmx=True,
            by=("MEASURE",),
            key=quarterly | {"REF_AREA": "SWE"},
        ),
        Source(
            "oecd_partners",
            "the OECD",
            "the trading partners' GDP and short rates in the Economic Outlook",
            f"{_OUTLOOK}/{abroad}.GDPV+IRS.Q?{_SINCE}",
            ("USA.GDPV", "USA.IRS"),
            is_sdmx=True,
            by=("REF_AREA", "MEASURE"),
            key=quarterly,
        ),
        Source(
            "oecd_prices",
            "the OECD",
            "consumer prices in Sweden and its trading partners",
            f"{_PRICES}/SWE+{abroad}.Q.N.CPI.IX._T.N._Z?{_SINCE}",
            ("SWE", "USA"),
            is_sdmx=True,
            by=("REF_AREA",),
            key=all_items | {"ADJUSTMENT": "N"},
        ),
        _bis("bis_sweden", "SE"),
        Source(
            "eurostat_hours",
            "Eurostat",
            "hours worked in Sweden",
            f"{_EUROSTAT}/namq_10_a10_e/Q.THS_HW.TOTAL.SCA.EMP_DC.SE",
            ("hours",),
            is_sdmx=True,
            key=quarterly | {"UNIT": "THS_HW", "NACE_R2": "TOTAL", "S_ADJ": "SCA", "NA_ITEM": "EMP_DC", "GEO": "SE"},
            optional=True,
        ),
    )
