"""Local time. All moments are seconds since 1970, in UTC."""

import datetime
import difflib
import re
import zoneinfo

import numpy as np

HOUR_S, DAY_S = 3600, 86_400
_OFFSET = re.compile(r"(?:UTC|GMT)?\s*([-+])(\d\d?)(?::?([0-5]\d))?")
_QUARTER_S = 900  # clocks are only ever changed at a whole quarter of an hour


def zone_named(given: object) -> str:
    """The usual spelling of a zone such as `Europe/Berlin`, or of a fixed offset such as `UTC+01:00`."""
    text = f"{given:+d}" if type(given) is int else str(given).strip()
    if (match := _OFFSET.fullmatch(text.upper())) and int(match[2]) <= 14:
        return f"UTC{match[1]}{int(match[2]):02d}:{match[3] or '00'}"
    known = {name.lower(): name for name in zoneinfo.available_timezones() - {"localtime"}}
    if text.lower() in known:
        return known[text.lower()]
    of_city = [name for name in sorted(known) if name.endswith("/" + text.lower().replace(" ", "_"))]
    close = of_city or difflib.get_close_matches(text.lower(), known, n=1, cutoff=0.8)
    example = known[close[0]] if close else "Europe/Berlin"
    raise ValueError(f"it should be a time zone such as {example}, or a fixed one such as UTC+1")


def tzinfo_of(zone: str) -> datetime.tzinfo:
    if match := _OFFSET.fullmatch(zone):
        ahead = datetime.timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        return datetime.timezone(ahead if match[1] == "+" else -ahead)
    return zoneinfo.ZoneInfo(zone)


def local(seconds: np.ndarray, zone: str) -> np.ndarray:
    """What the zone's clock shows at these moments, with summer time, as seconds since its own 1970."""
    import pandas as pd  # which is slow to import

    whole = np.floor(seconds).astype("M8[s]")
    shown = pd.to_datetime(whole, utc=True).tz_convert(tzinfo_of(zone)).tz_localize(None)
    return seconds + (shown.to_numpy() - whole) / np.timedelta64(1, "s")


def from_local(shown: np.ndarray, zone: str) -> np.ndarray:
    """The moments at which the zone's clock showed these times.

    When summer time ends an hour comes twice, and so do its stamps: the first is taken as summer's. A time
    that the clock skipped is taken as the moment at which it did so.
    """
    import pandas as pd

    stamps = pd.DatetimeIndex(np.round(shown).astype("M8[s]"))
    placed = stamps.tz_localize(tzinfo_of(zone), ambiguous=~stamps.duplicated(), nonexistent="shift_forward")
    return placed.tz_convert(None).to_numpy().astype("M8[s]").astype(float)


def month_of(shown: np.ndarray) -> np.ndarray:
    """From 1 to 12."""
    return np.floor(shown).astype("M8[s]").astype("M8[M]").astype(int) % 12 + 1


def hour_of(shown: np.ndarray) -> np.ndarray:
    """From 0 to under 24, with its fraction."""
    return shown % DAY_S / HOUR_S


def within(values: np.ndarray, ends: tuple[float, float]) -> np.ndarray:
    """From the first end up to, but not at, the second. If that is lower, the range wraps round."""
    low, high = ends
    return (values >= low) & (values < high) if low <= high else (values >= low) | (values < high)


def when(
    period: tuple[float, float],
    zone: str,
    hours: tuple[float, float] | None = None,
    months: tuple[int, ...] | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """When the local clock is within these hours and months.

    Returns the moments at which that changes during the period, and whether it holds from each of them on.
    """
    quarters = np.arange(period[0] // _QUARTER_S, period[1] // _QUARTER_S + 1) * _QUARTER_S
    past_quarter = np.unique([0, *(round(hour * HOUR_S) % _QUARTER_S for hour in hours or ())])
    moments = (quarters[:, None] + past_quarter).ravel()
    shown = local(moments + 0.5, zone)  # clear of rounding at the very edge
    holds = np.ones(len(moments), bool) if hours is None else within(hour_of(shown), hours)
    if months is not None:
        holds &= np.isin(month_of(shown), months)
    changes = np.append(True, holds[1:] != holds[:-1])
    return moments[changes], holds[changes]
