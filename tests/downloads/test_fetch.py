"""`fetch` against made-up series in the publishers' formats."""

import json

import numpy as np
import pandas as pd
import pytest
from dsgejax.models.allv._data import AWM_SERIES
from dsgejax.models.linde_nessen_soderstrom import TRADE_WEIGHTS, swedish_var
from numpy.testing import assert_allclose
from typer.testing import CliRunner

import dsgejax as dj
from dsgejax.cli import app
from dsgejax.downloads import fetch
from dsgejax.errors import DataError, RequestError, StorageError, UnknownNameError
from dsgejax.replication._paper import find_paper

QUARTERS = pd.period_range("1964Q1", "2008Q4", freq="Q")
MONTHS = pd.period_range("1964-01", "2008-12", freq="M")
_SCHEMA = "http://www.sdmx.org/resources/sdmxml/schemas/v2_1"


def walk(dates, seed):
    return pd.Series(100 * np.exp(np.random.default_rng(seed).normal(0.004, 0.01, len(dates)).cumsum()), dates).round(4)


def fred(code, series):
    return f"observation_date,{code}\n" + "".join(
        f"{date.start_time:%Y-%m-%d},{value}\n" for date, value in series.items()
    )


def sdmx_date(date):
    return str(date).replace("Q", "-Q")


def sdmx_xml(*all_series):
    """SDMX-ML 2.1, generic: each series is a dict of codes and its values."""
    body = ""
    for codes, series in all_series:
        key = "".join(f'<g:Value id="{name}" value="{code}"/>' for name, code in codes.items())
        rows = (
            f'<g:Obs><g:ObsDimension value="{sdmx_date(d)}"/><g:ObsValue value="{v}"/></g:Obs>'
            for d, v in series.items()
        )
        body += f"<g:Series><g:SeriesKey>{key}</g:SeriesKey>{''.join(rows)}</g:Series>"
    return f"""<?xml version="1.0" encoding="UTF-8"?>
        <m:GenericData xmlns:m="{_SCHEMA}/message" xmlns:g="{_SCHEMA}/data/generic" xmlns:c="{_SCHEMA}/common">
        <m:Header><m:ID>1</m:ID><m:Test>true</m:Test><m:Prepared>2026-01-01T00:00:00</m:Prepared><m:Sender id="X"/>
        <m:Structure structureID="S" dimensionAtObservation="TIME_PERIOD">
        <c:Structure><Ref agencyID="X" id="S" version="1.0"/></c:Structure></m:Structure></m:Header>
        <m:DataSet structureRef="S">{body}</m:DataSet></m:GenericData>"""


def sdmx_csv(*all_series):
    frames = [
        pd.DataFrame(codes | {"TIME_PERIOD": one.index.map(sdmx_date), "OBS_VALUE": one}) for codes, one in all_series
    ]
    return pd.concat(frames).to_csv(index=False)


def bis(area, part=slice(None), kinds="NR"):
    codes = {"FREQ": "M", "EER_BASKET": "N", "REF_AREA": area}
    return [(codes | {"EER_TYPE": kind}, walk(MONTHS, ord(kind))[part]) for kind in kinds]


DATABASE = pd.DataFrame({name: walk(QUARTERS[24:], seed) for seed, name in enumerate(AWM_SERIES)})
FUNDS = walk(MONTHS, 99) / 20
RATES = sdmx_xml(*bis("XM"))


@pytest.fixture
def euro(server):
    server.replies = {"eabcn.org/": DATABASE.to_csv(), "id=FEDFUNDS": fred("FEDFUNDS", FUNDS), "M.N+R.N.XM": RATES}
    return server


def by_quarter(monthly):
    return monthly.to_numpy().reshape(-1, 3).mean(axis=1)


def check_euro(table):
    assert (str(table.index[0]), str(table.index[-1]), table.shape[1]) == ("1970Q2", "2002Q4", 15)
    assert_allclose(table.o_dy, 100 * np.diff(np.log(DATABASE.YER[:"2002Q4"])))
    assert_allclose(table.o_Rs, by_quarter(FUNDS["1970-04":"2002-12"]))
    assert_allclose(np.diff(table.o_x), -100 * np.diff(np.log(by_quarter(walk(MONTHS, ord("R"))["1970-04":"2002-12"]))))


def test_the_euro_area_is_downloaded_once_and_kept_with_its_sources(euro, tmp_path):
    check_euro(table := fetch("euro"))
    record = table.attrs["sources"]["bis_euro"]
    assert record["source"].endswith("stats.bis.org/api/v1/data/WS_EER/M.N+R.N.XM")
    assert pd.Timestamp.now("UTC") - pd.Timestamp(record["retrieved"]) < pd.Timedelta(minutes=5)
    assert (tmp_path / "cache" / record["pages"][0]).read_text() == RATES
    check_euro(fetch("euro", offline=True))
    assert len(euro.asked) == 3

    (tmp_path / "cache" / record["pages"][0]).write_text(RATES.replace('value="10', 'value="20'))
    check_euro(fetch("euro"))
    assert len(euro.asked) == 4


def test_passing_failures_and_rate_limits_are_waited_out(euro):
    good = euro.replies["id=FEDFUNDS"]
    cut_short = 200, {"Content-Length": len(good)}, good[:5000]
    euro.replies["id=FEDFUNDS"] = [(429, {"Retry-After": 7}, ""), (503, {}, ""), cut_short, good]
    check_euro(fetch("euro"))
    assert euro.waits == [7, 4, 15]


@pytest.mark.parametrize("paging", ["range", "link"])
def test_pages_are_joined(euro, paging):
    first, second = sdmx_xml(*bis("XM", slice(300))), sdmx_xml(*bis("XM", slice(300, None)))
    euro.replies["M.N+R.N.XM"] = {
        "range": [
            (206, {"Content-Range": "values 0-599/1080"}, first),
            (206, {"Content-Range": "values 600-1079/1080"}, second),
        ],
        "link": [(200, {"Link": '<?page=2>; rel="next"'}, first), second],
    }[paging]
    check_euro(fetch("euro"))
    path, headers = euro.asked[-1]
    assert headers["Range"] == "values=600-1079" if paging == "range" else path.endswith("?page=2")


@pytest.mark.parametrize(
    ("reply", "reason"),
    [
        ((404, {}, "NoResultsFound"), "404: it has no such data"),
        ((500, {}, ""), "answered 500"),
        ((429, {"Retry-After": 3600}, ""), "too many requests, and asks to wait 60 minutes"),
        ("", "it is empty"),
        (sdmx_xml(), "no observations"),
        ("<!DOCTYPE html><html>Sign in</html>", "a web page"),
        (RATES[:9000], "not a whole SDMX message"),
        (sdmx_csv(*bis("XM", kinds="N")), "no values for R"),
        (sdmx_csv(*bis("SE")), "nothing with REF_AREA = XM"),
        (sdmx_csv(*bis("XM"), (bis("XM")[1][0], FUNDS)), "mixes series"),
        ((206, {}, RATES), "only a part"),
        ((206, {"Content-Range": "values 0-9/1080"}, RATES), "same page twice"),
    ],
    ids=range(12),
)
def test_a_failure_says_what_to_get_by_hand_and_keeps_the_rest(euro, tmp_path, reply, reason):
    euro.replies["M.N+R.N.XM"] = reply
    with pytest.raises(DataError, match=reason) as failure:
        fetch("euro")
    assert "https://stats.bis.org/api/v1/data/WS_EER/M.N+R.N.XM" in str(failure.value)
    assert "--file bis_euro=FILE" in str(failure.value)
    assert sorted(path.stem for path in (tmp_path / "cache").glob("*.json")) == ["awm", "fedfunds"]


def test_a_file_got_by_hand_is_accepted_and_a_wrong_one_refused(euro, tmp_path):
    del euro.replies["M.N+R.N.XM"]
    # With labels after the codes, and another country too, as the publisher's page exports it.
    saved = sdmx_csv(*bis("XM"), *bis("US")).replace("REF_AREA", "REF_AREA:Area").replace(",XM,", ",XM: Euro area,")
    (path := tmp_path / "export.csv").write_text(saved)
    with pytest.raises(DataError, match=r"export\.csv cannot serve as fedfunds"):
        fetch("euro", files={"fedfunds": path})
    check_euro(table := fetch("euro", files={"bis_euro": path}))
    assert table.attrs["sources"]["bis_euro"]["source"] == "by hand, from export.csv"
    with pytest.warns(dj.DsgeWarning, match="bis_euro was not refreshed.*404"):
        check_euro(fetch("euro", refresh=True))


def test_a_server_that_is_down_is_tried_once(server, capsys):
    server.shutdown()
    server.server_close()
    with pytest.raises(DataError, match=r"(?s)gdpc1.*cannot be reached.*fedfunds"):
        fetch("us")
    assert capsys.readouterr().err.count("Downloading") == 1


def test_the_us_observables_of_an_economy_with_known_growth(server):
    growth = dict(GDPC1=0.8, GDPDEF=1.0, PCEC=1.9, FPI=2.1, PRS85006023=0.0, COMPNFB=1.4)
    monthly = dict(CE16OV=0.3, CNP16OV=0.3, CPIAUCSL=1.1)
    levels = {code: pd.Series(np.exp(rate / 100 * np.arange(180)), QUARTERS) for code, rate in growth.items()}
    levels |= {code: pd.Series(np.exp(rate / 300 * np.arange(540)), MONTHS) for code, rate in monthly.items()}
    levels["FEDFUNDS"] = pd.Series(6.0, MONTHS)
    server.replies = {f"id={code}": fred(code, series) for code, series in levels.items()}
    table = fetch("us")
    expected = dict(dy=0.5, dc=0.6, dinve=0.8, dw=0.4, labobs=0, pinfobs=1, robs=1.5, ygr=0.5, infl=4.4, int=6)
    assert len(table) == 160
    assert_allclose(table[list(expected)], np.tile(list(expected.values()), (160, 1)), atol=1e-9)
    assert {*dj.load("smets_wouters").observables, *dj.load("small_nk").observables} == set(table)
    with pytest.warns(dj.DsgeWarning, match="only 1990Q1 to 2008Q4"):
        fetch("us", first="1990", last="2020")


def test_one_swedish_file_serves_three_papers(server):
    dates, measures = QUARTERS[60:], ["GDPV", "CPV", "ITV", "XGSV", "MGSV", "PGDP", "WRT", "IRS", "PIT", "PMGS"]
    areas = ["SWE", *TRADE_WEIGHTS]
    output = {area: walk(dates, seed) for seed, area in enumerate(areas)}
    abroad = [({"REF_AREA": area, "MEASURE": "GDPV"}, output[area]) for area in areas[1:]]
    abroad += [({"REF_AREA": area, "MEASURE": "IRS"}, output[area][::-1].set_axis(dates) / 20) for area in areas[1:]]
    server.replies = {
        "DF_EO,/SWE.": sdmx_xml(
            *(({"REF_AREA": "SWE", "MEASURE": m}, walk(dates, 30 + i)) for i, m in enumerate(measures))
        ),
        "DF_EO,/AUS": sdmx_csv(*abroad),
        "DF_PRICES_ALL": sdmx_csv(*(({"REF_AREA": area}, walk(dates, 50 + i)) for i, area in enumerate(areas))),
        "M.N+R.N.SE": sdmx_csv(*bis("SE")),
    }
    with pytest.warns(dj.DsgeWarning) as caught:
        assert fetch("sweden").o_H.isna().all()
    assert "eurostat_hours" in str(caught[0].message)
    server.replies["namq_10_a10_e"] = sdmx_xml(({"geo": "SE"}, walk(dates[56:], 70)))
    with pytest.warns(dj.DsgeWarning, match=r"begin late.*o_H \(1993Q1\)"):
        table = fetch("sweden")
    foreign = sum(weight * np.log(output[area]) for area, weight in TRADE_WEIGHTS.items())
    assert_allclose(table.o_dys, foreign.diff()["1980Q1":"2007Q3"])
    assert find_paper("ramses").prepare(table).shape == (111, 15)
    assert find_paper("curdia_finocchiaro").prepare(table).shape == (95, 10)
    assert len(swedish_var(table).variables) == 5


def test_the_command_writes_the_table_and_its_sources(euro, tmp_path):
    out = tmp_path / "euro.csv"
    result = CliRunner().invoke(app, ["fetch", "euro", "--out", str(out)], catch_exceptions=False)
    assert "15 series, 1970Q2 to 2002Q4" in result.stdout
    check_euro(dj.read_data(out))
    assert list(json.loads((tmp_path / "euro.sources.json").read_text())) == ["awm", "fedfunds", "bis_euro"]
    with pytest.raises(StorageError, match="--overwrite"):
        CliRunner().invoke(app, ["fetch", "euro", "--out", str(out)], catch_exceptions=False)


def test_mistakes_are_explained_before_any_download(server):
    with pytest.raises(UnknownNameError, match="us, euro, sweden"):
        fetch("norway")
    with pytest.raises(UnknownNameError, match="bis_euro"):
        fetch("euro", files={"bis": "x.csv"})
    with pytest.raises(RequestError, match="after its end"):
        fetch("euro", first="2010Q1")
    with pytest.raises(DataError, match="not in the cache"):
        fetch("euro", offline=True)
    assert not server.asked


def test_the_published_files_give_the_reference_observables(server, reference_dir):
    data = reference_dir / "data"
    rates = dj.read_data(data / "euro_bis_eer.csv")
    server.replies["M.N+R.N.XM"] = sdmx_csv(({"EER_TYPE": "N"}, rates.neer), ({"EER_TYPE": "R"}, rates.reer))
    files = {"awm": data / "exports" / "awm19up18.csv", "fedfunds": data / "exports" / "fred_new_FEDFUNDS.csv"}
    expected = dj.read_data(data / "euro_allv_observables.csv")
    assert_allclose(fetch("euro", files=files)[list(expected)], expected, atol=1e-5)
