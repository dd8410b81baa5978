"""Made-up weather and prices in the layouts of known publishers."""

import datetime as dt

from input_files import moments

HOURS = moments("2023-06-25", 30, dt.UTC)
HOUR = dt.timedelta(hours=1)


def at(time, hours):
    return time + hours * HOUR


NINJA = (
    "# Renewables.ninja Wind (Point API)\n# Units: time in UTC, local_time in Asia/Tokyo, electricity in kW\n"
    '# {"units": {"time": "UTC", "electricity": "kW"}, "params": {"local_time": true, "height": "60"}}\n'
)
METEO = "latitude,longitude,elevation,utc_offset_seconds,timezone\n40.4,-3.7,650.0,7200,Europe/Madrid\n\n"
# The height, the header, and the line of the hour that begins at t in UTC, whose wind is 5 m/s.
WEATHER = {
    "WTK": (80, "SiteID,1,Site Timezone,-6,Data Timezone,0\n"
        "Year,Month,Day,Hour,Minute,wind speed at 80m (m/s)",
        lambda t: f"{t:%Y,%m,%d,%H},0,5"),
    "WTK, local": (80, "SiteID,1,Site Timezone,-7,Data Timezone,-6\nYear,Month,Day,Hour,Minute,windspeed_80m",
        lambda t: f"{at(t, -6):%Y,%m,%d,%H},0,5"),
    "NSRDB": (2, "Source,Location ID,Local Time Zone,Time Zone,Elevation\nNSRDB,1,9,5.5,12\n"
        "Year,Month,Day,Hour,Minute,GHI,Wind Speed", lambda t: f"{at(t, 5.5):%Y,%m,%d,%H,%M},0,5"),
    "KNMI": (10, "# STN  LON(east)  NAME\n# T : temperature; at 1.50 m\n# STN,YYYYMMDD, H, DD, FH, FF, FX",
        lambda t: f"  260,{t:%Y%m%d}, {t.hour + 1}, 200, 50, 60, 90"),
    "KNMI, no hourly mean": (10, "# STN,YYYYMMDD,HH,FH,FF", lambda t: f"260,{t:%Y%m%d},{t.hour + 1},,50"),
    "DWD": (10, "STATIONS_ID;MESS_DATUM;QN_3;   F;   D;eor",
        lambda t: f"  3;{at(t, 1):%Y%m%d%H};10;5.0;250;eor"),
    "Météo-France": (10, "NUM_POSTE;NOM_USUEL;AAAAMMJJHH;FF;QFF;DD;FF2;FXY",
        lambda t: f"1014002;A;{t:%Y%m%d%H};5.0;1;200;3.0;9.0"),
    "MeteoSwiss": (10, "station_abbr;reference_timestamp;fkl010h1;fkl010h0;fu3010h0",
        lambda t: f"BER;{at(t, 1):%d.%m.%Y %R};9;5;18.1"),
    "NOAA": (10, "STATION,DATE,LATITUDE,WND", lambda t: f'7,{t:%FT%T},4.5,"999,9,9,9999,9"\n'
        f'7,{t:%FT%T},4.5,"270,1,N,0050,1"\n7,{t:%FT%T},4.5,"270,1,N,0051,1"'),
    "MIDAS": (10, "Conventions,G,BADC-CSV,1\n" + "long_name,id,a note,1\n" * 250
        + "data\nob_end_time,id_type,id,mean_wind_speed,max_gust_speed,mean_wind_speed_q",
        lambda t: f"{at(t, 1):%F %T},WIND,1,{5 * 3600 / 1852},20,1" + "\nend data" * (t == HOURS[-1])),
    "Meteostat": (10, "time,temp,wdir,wspd,wpgt", lambda t: f"{t.isoformat()},12,200,18,30"),
    "POSIX sign": (None, "# timezone = Etc/GMT+6\ntime,wind", lambda t: f"{at(t, -6):%F %R},5"),
    "SMHI": (12, "Stationsnamn;Stationsnummer;Mäthöjd (meter över marken)\nA;1;12.0\n\n"
        "Datum;Tid (UTC);Vindriktning;Kvalitet;Vindhastighet;Kvalitet", lambda t: f"{t:%F;%T};200.0;G;5.0;G"),
    "ERA5": (100, "valid_time,u10,v10,u100,v100,latitude,longitude", lambda t: f"{t:%F %T},1,1,3,-4,52,5"),
    "ERA5 by xarray": (10, "time,latitude,longitude,u10,v10", lambda t: f"{t:%F %T},52,5,3,4"),
    "ninja": (60, NINJA + "time,local_time,electricity,wind_speed",
        lambda t: f"{t:%F %R},{at(t, 9):%F %R},1,5"),
    "NASA POWER": (50, "-BEGIN HEADER-\nNASA/POWER Hourly Data\nDates: 06/25/2023 through 06/26/2023 in LST\n"
        "Location: Latitude 35.0 Longitude -100.0\n-END HEADER-\nYEAR,MO,DY,HR,T2M,WS50M",
        lambda t: f"{at(t, -7):%Y,%m,%d,%H},20,5"),
    "PVGIS": (10, "time,P,G(i),H_sun,T2m,WS10m,Int", lambda t: f"{t:%Y%m%d:%H%M},0,0,0,8,5,0"),
    "Open-Meteo": (80, METEO + "time,wind_speed_10m (km/h)\n2023-06-25T07:15,1\n\n"
        "time,wind_speed_850hPa (km/h),wind_speed_80m (km/h)", lambda t: f"{at(t, 2):%FT%R},99,18"
        + "\n\ntime,wind_speed_10m_max (km/h)\n2023-06-25,30\n2023-06-26,30" * (t == HOURS[-1])),
    "fields": (78, "Elevation: 120 m\nHub height: 78 m\nTime zone: -5\ntime,wind",
        lambda t: f"{at(t, -5):%F %R},5"),
    "a legend": (None, "vis: - Visibility (km/h)\nwdsp: - Mean Wind Speed (0.1 m/s)\ndate (utc),temp,wdsp",
        lambda t: f"{t:%d-%b-%Y %R},12,50"),
    "standard time": (None, "time (MST),wind", lambda t: f"{at(t, -7):%F %R},5"),
    "prevailing time": (None, "time (EDT),wind", lambda t: f"{at(t, -4):%F %R},5"),
    "ends": (None, "hour ending (UT),wind", lambda t: f"{at(t, 1):%F %R},5"),
    "spaces": (None, "Date/Time (UTC),ActivePower,Wind Speed (m/s)", lambda t: f"{t:%d %m %Y %R},500,5"),
    "Utah": (100, "Moab, UT\nTime zone,-7\ntime,u100,v100,u850,v850", lambda t: f"{at(t, -7):%F %R},3,4,9,9"),
    "a comment": (None, "# time, date, wind, hour, UTC\ntime,wind", lambda t: f"{t:%F %R},5"),
}  # fmt: skip


# The market's clock, --zone, the currency, the header, and the lines of the local hour t, whose price is 7.
MARKETS = {
    "NYISO": ("America/New_York", "WEST", "$",
        "Time Stamp,Name,PTID,LBMP ($/MWHr),Marginal Cost Losses ($/MWHr)",
        lambda t: f"{t:%m/%d/%Y %R},NORTH,1,2,3\n{t:%m/%d/%Y %R},WEST,2,7,3"),
    "PJM": ("America/New_York", "WESTERN HUB", "USD",
        "datetime_beginning_ept,pnode_name,system_energy_price_da,total_lmp_da,row_is_current",
        lambda t: "\n".join(f"{t:%m/%d/%Y %I:%M:%S %p},{rest}" for rest in
                            ("EASTERN HUB,1,2,True", "WESTERN HUB,1,5,False", "WESTERN HUB,1,7,True"))),
    "ERCOT": ("America/Chicago", None, "USD",
        "Delivery Date,Hour Ending,Settlement Point,Settlement Point Price",
        lambda t: f"{t:%m/%d/%Y},{t.hour + 1:02}:00,HB_NORTH,7"),
    "Elexon": ("Europe/London", "APX", "GBP",
        "SETTLEMENT_DATE,SETTLEMENT_PERIOD,MARKET_INDEX_DATA_PROVIDER,MARKET_INDEX_VOLUME,MARKET_INDEX_PRICE",
        lambda t: "\n".join(f"{t:%d/%m/%Y},{2 * t.hour + half},{rest}" for half, rest in
                            ((1, "APXMIDP,9,7"), (1, "N2EXMIDP,0,0"), (2, "APXMIDP,0,0")))),
    "Nord Pool": ("CET", "FI", "EUR", "Elspot Prices in EUR/MWh,,,\nDate,Hours,SYS,FI",
        lambda t: f"{t:%d-%m-%Y,%H} - {(t.hour + 1) % 24:02},1,7"),
    "Nord Pool's portal": ("CET", "FI", "EUR", "Delivery Start (CET);Delivery End (CET);FI Price (EUR)",
        lambda t: f"{t:%d.%m.%Y %T};{at(t, 1):%d.%m.%Y %T};7"),
    "Energinet": ("CET", "DK2, EUR", "EUR", "HourDK;PriceArea;SpotPriceDKK;SpotPriceEUR",
        lambda t: f"{t:%F %T};DK1;1,5;2,5\n{t:%F %T};DK2;52,2;7,0"),
}  # fmt: skip
