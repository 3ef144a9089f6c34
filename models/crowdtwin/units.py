"""The units that files may use, and their size in metres and seconds."""

METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "in": 0.0254}
SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0}

_SPELLINGS = {
    "m": "meter meters metre metres 米",
    "cm": "centimeter centimeters centimetre centimetres zentimeter 厘米",
    "mm": "millimeter millimeters millimetre millimetres 毫米",
    "ft": "foot feet",
    "in": "inch inches",
    "px": "pixel pixels 像素",
    "s": "sec secs second seconds sekunden 秒",
    "ms": "msec millis millisecond milliseconds 毫秒",
    "us": "μs microsecond microseconds",
    "ns": "nanosecond nanoseconds",
    "min": "minute minutes",
    "h": "hour hours",
}
_SYMBOLS = {
    word: symbol for symbol, words in _SPELLINGS.items() for word in (symbol, *words.split())
}


def unit_symbol(word: str) -> str | None:
    """The symbol of a unit however it is spelled: "Metres" gives "m". None if it is no unit."""
    return _SYMBOLS.get(word.strip().casefold())
