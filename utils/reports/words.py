"""Places as a map states them, such as 86.99° S."""

from ..geometry import Region, wrap_longitude


def place_in_words(lon: float, lat: float, decimals: int) -> str:
    return f"{_angle(float(wrap_longitude(lon)), 'EW', decimals)}, {_angle(lat, 'NS', decimals)}"


def region_in_words(region: Region) -> str:
    decimals = 2 if region.height_deg > 0.1 else 4
    south, north = (_angle(lat, "NS", decimals) for lat in (region.south, region.north))
    if region.width_deg >= 360:
        return f"{south} to {north}"
    west = _angle(float(wrap_longitude(region.west)), "EW", decimals)
    east = _angle(float(wrap_longitude(region.east)), "EW", decimals)
    return f"{west} to {east}, {south} to {north}"


def _angle(degrees: float, sides: str, decimals: int) -> str:
    size = round(abs(degrees), decimals)
    side = "" if size in (0, 180) else f" {sides[1] if degrees < 0 else sides[0]}"
    return f"{size:.10g}°{side}"
