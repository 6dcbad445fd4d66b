"""Small files in every tower text format, all holding the same planted series, and a way to read them."""

import io
import json
from datetime import datetime, timedelta

import numpy as np

from cloudwind.kinds.contract import InputFile
from cloudwind.kinds.tower import KIND

START = datetime(2016, 1, 19, 22, 0)
ROWS = [(START + timedelta(minutes=10 * i), round(3.25 + 0.37 * i, 2), 99 + 11 * i) for i in range(20)]
SPEEDS, DIRECTIONS = (np.array([row[i] for row in ROWS], np.float32) for i in (1, 2))
UTC_START = {"zone": "UTC", "stamp": "start"}
WIND = {
    "Spd": {"quantity": "wind_speed", "units": "m/s", "height": 10},
    "Dir": {"quantity": "wind_direction", "height": 10},
}


def text(header, row, rows=ROWS):
    return header + "".join(row.format(t=t, s=s, d=d, e=t + timedelta(minutes=10)) + "\n" for t, s, d in rows)


def heights(*names):
    return {name: {"height": 10} for name in names}


PLAIN = text("Time,Spd,Dir\n", "{t:%Y-%m-%d %H:%M:%S},{s},{d}")
# The text, the settings that it needs, and the minutes from a stamp to the middle of its period in UTC.
FORMATS = {
    "delimited": (PLAIN, {"time": UTC_START, "columns": WIND}, 5),
    "toa5": (
        text(
            '"TOA5","mast","CR1000","1","OS","CPU:a.CR1","2","Ten"\n"TIMESTAMP","RECORD","WS_10m_Avg","WindDir_10m"\n'
            '"TS","RN","m/s","Deg"\n"","","Avg","Smp"\n',
            '"{t:%Y-%m-%d %H:%M:%S}",{d},{s},{d}',
        ),
        {"time": {"zone": "UTC+1"}},
        -65,
    ),
    "windographer": (
        text(
            "Created 10-05-2019 14:36 by Windographer 4.1\n\nLatitude = S 33.5\nLongitude = W 70.25\n"
            "Elevation = 1000 ft\nCalm threshold = 0 m/s\n\nTime stamps indicate the middle of the time step.\n\n"
            "Date/Time\tSpeed 10 m\tDirection 10 m [°]\n",
            "{t:%d/%m/%Y %H:%M}\t{s}\t{d}",
        ),
        {"time": {"zone": "UTC"}},
        0,
    ),
    "symphoniepro": (
        text(
            "NRG Systems SymphoniePRO Desktop Application\n\nSite Properties\nLatitude:\t44.5\nLongitude:\t-73.2\n"
            "Time Zone:\tUTC-5:00\n\nSensor History\nChannel:\t2\nHeight:\t10.00\nBearing:\t189.00\n\nData\n"
            "Timestamp\tCh2_Anem_10.00m_S_Avg_m/s\tCh2_Anem_10.00m_S_SD_m/s\tCh13_Vane_10.00m_N_Avg_Deg\n",
            "{t:%Y-%m-%d %H:%M:%S}\t{s}\t0.5\t{d}",
        ),
        {},
        305,
    ),
    "ndbc": (
        text("#YY  MM DD hh mm WDIR WSPD GST\n#yr  mo dy hr mn degT m/s  m/s\n", "{t:%Y %m %d %H %M} {d:03} {s:5} MM"),
        {"columns": heights("WSPD", "WDIR")},
        -5,
    ),
    "gml": (
        text("", "BRW {t:%Y %m %d %H %M} {d:4} {s:5} 100 1004.73 -25.5 -25.0 -999.9 77 -99"),
        {"time": {"stamp": "start", "step": "10min"}, "columns": heights("wind_speed", "wind_direction")},
        5,
    ),
    "ameriflux": (
        text(
            "# Site: US-Abc,,,\n# Version: 1-1,,,\nTIMESTAMP_START,TIMESTAMP_END,WS,WD\n",
            "{t:%Y%m%d%H%M},{e:%Y%m%d%H%M},{s},{d}",
        ),
        {"time": {"zone": "UTC-6"}, "columns": heights("WS", "WD")},
        365,
    ),
    "midc": (
        text(
            "Year,DOY,MST,Avg Wind Speed @ 10m [m/s],Avg Wind Direction @ 10m [deg from N]\n",
            "{t.year},{t:%j},{t.hour}{t.minute:02},{s},{d}",
        ),
        {"time": {"stamp": "end"}},
        415,
    ),
    "data-retriever": (
        text(
            "SDR\t7.03\n\n-----Logger Information-----\nModel #\t4941\n\n"
            + "".join(f"[Channel{n:02}]\nChannel #\t{n}\nHeight\t10 m\nScale Factor\t0.765\n\n" for n in range(1, 13))
            + "Date & Time Stamp\tCH1Avg\tCH7Avg\n",
            "{t.month}/{t.day}/{t:%Y %H:%M:%S}\t{s}\t{d}",
        ),
        {"time": UTC_START, "columns": {"CH1Avg": WIND["Spd"], "CH7Avg": WIND["Dir"]}},
        5,
    ),
}


def station(*configurations):
    """An IEA Task 43 file of one anemometer, which used each (column, from, to) in turn."""
    point = {
        "name": "top",
        "measurement_type_id": "wind_speed",
        "height_m": 80.1,
        "mounting_arrangement": [{"boom_orientation_deg": 315}],
        "logger_measurement_config": [
            {
                "measurement_units_id": "m/s",
                "date_from": start,
                "date_to": end,
                "column_name": [{"column_name": column, "statistic_type_id": "avg"}],
            }
            for column, start, end in configurations
        ],
    }
    logger = {"offset_from_utc_hrs": -5, "timestamp_is_end_of_period": False, "encryption_pin_or_key": "pin9876"}
    place = {"name": "Hill", "latitude_ddeg": 53.5, "longitude_ddeg": -8, "logger_main_config": [logger]}
    return json.dumps({"measurement_location": [place | {"measurement_point": [point]}]})


def workbook(rows):
    import openpyxl

    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Notes only"])
    sheet = book.create_sheet("Data")
    for row in rows:
        sheet.append(row)
    book.save(file)
    return file.getvalue()


def read(data, facts=None, **settings):
    file = InputFile("mast.txt", data.encode() if isinstance(data, str) else data, known=facts or {})
    return KIND.read(file, KIND.settings.model_validate({"name": "mast", "kind": "tower", **settings}))


def assert_planted(reading, minutes=5):
    (piece,) = reading.pieces
    expected = np.array([row[0] + timedelta(minutes=minutes) for row in ROWS], "datetime64[ns]")
    np.testing.assert_array_equal(piece.time.view("datetime64[ns]"), expected)
    np.testing.assert_array_equal(piece.columns["windagl10S1"], SPEEDS)
    np.testing.assert_array_equal(piece.columns["wdiragl10S1"], DIRECTIONS)
    assert piece.stream == "10minutely"
