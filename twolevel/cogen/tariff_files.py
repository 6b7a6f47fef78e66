"""Read the files that a tariff names."""

from twolevel.cogen.loads import Hourly, Loads
from twolevel.cogen.tariff import Tariff

HOURLY_PEAKS = "Peaks are hourly means, so a demand charge on 15-minute peaks is understated."


def read_tariff(tariff: Tariff, loads: Loads, notes: list[str]) -> tuple[Tariff, dict[str, Hourly]]:
    """The tariff with its URDB record written out as keys, and its hourly prices by key."""
    if tariff.urdb is not None:
        from twolevel.readers.urdb import with_urdb

        tariff = with_urdb(tariff, notes)
    series = {}
    for key in ("electricity_prices", "export_prices"):
        if (source := getattr(tariff, key)) is not None:
            from twolevel.readers.series import read_prices  # pandas is slow to import

            series[key] = read_prices(source, loads.timestamps, notes)
    if any(tariff.demand_per_kw) or any(period.demand_per_kw for period in tariff.periods):
        notes.append(HOURLY_PEAKS)
    if any(period.weekday_hours != period.weekend_hours for period in tariff.periods):
        notes.append("Holidays are priced as ordinary days.")
    return tariff, series
