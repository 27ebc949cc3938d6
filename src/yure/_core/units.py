"""Units as engineers write them, converted to SI."""

import math
import re
import unicodedata
from functools import cache
from typing import Any

from yure._core.errors import InputError

GRAVITY = 9.80665

# A registry of our own: in the standard one g is a gram and gal a gallon.
_DEFINITIONS = f"""
nano- = 1e-9 = n-
micro- = 1e-6 = u-
milli- = 1e-3 = m-
centi- = 1e-2 = c-
kilo- = 1e3 = k-
mega- = 1e6 = M-
giga- = 1e9 = G-
meter = [length] = m = metre
second = [time] = s = sec
kilogram = [mass] = kg
volt = [voltage] = V
count = [count] = counts
radian = [angle] = rad
degree = 0.017453292519943295 * radian = deg
percent = 0.01
strain = 1
microstrain = 1e-6 = ue
minute = 60 * second = min
hour = 3600 * second = h = hr
hertz = 1 / second = Hz
inch = 0.0254 * meter = in = inches
foot = 0.3048 * meter = ft = feet
tonne = 1000 * kilogram = t
pound = 0.45359237 * kilogram = lb
gravity = {GRAVITY} * meter / second ** 2 = g = G = gn
galileo = 0.01 * meter / second ** 2 = gal = Gal = GAL
kine = 0.01 * meter / second
newton = kilogram * meter / second ** 2 = N
kilogram_force = kilogram * gravity = kgf
tonne_force = tonne * gravity = tf = tonf
pound_force = pound * gravity = lbf
kip = 1000 * pound_force
pascal = newton / meter ** 2 = Pa
"""

SI_UNITS = (
    *("m/s^2", "m/s", "m", "N", "s", "Hz", "kg", "N/m", "N*s/m", "kg/m", "N*m", "N*m^2", "Pa"),
    *("V", "count", "1/m", "rad", "rad/s", "1"),
)
MOTIONS = {"acceleration": "m/s^2", "velocity": "m/s", "displacement": "m"}
"""Each is the integral of the one before."""
UNCALIBRATED = ("V", "count")

_NO_UNIT = ("", "-", "--", "none", "unitless", "a.u.", "eu", "n/a", "unknown")
_KEPT_AS_WRITTEN = ("degc", "deg c", "°c", "degf", "°f", "k", "db", "dbm", "μt", "ut", "lx", "%rh", "tick", "ma")
_LOGGER_WORDS = {
    **dict.fromkeys(("pounds", "lb", "lbs"), "lbf"),
    **dict.fromkeys(("lsb", "digit", "digits"), "count"),
    **dict.fromkeys(("g's", "gs"), "g"),
    **dict.fromkeys(("ustrain", "μst", "ust"), "microstrain"),
    "voltage": "V",
    **dict.fromkeys(("m/ss", "ms2", "mps2"), "m/s^2"),
    "milli-g": "mg",
}
_SENSOR_LABEL = re.compile(r"[A-Za-z]+\d+|NS|(?i:ch)")
"""These would parse: CH1 as a hundredth of an hour, S2 as a square second, north-south as a nanosecond."""
_NAME = r"[A-Za-z_]+(\^-?\d)?"
_EXPRESSION = re.compile(rf"(1|\(*{_NAME}\)*)([*/]\(*{_NAME}\)*){{0,8}}")
_QUANTITY = re.compile(r"\s*([-+]?(?:(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|inf))\s*(.*?)\s*", re.DOTALL)


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry(_DEFINITIONS.strip().splitlines())


def _normalised(unit: str) -> str:
    """Rewrite a unit in the ASCII spelling that Pint parses, such as m/s^2 for m/s² or m·s⁻²."""
    text = unicodedata.normalize("NFKC", unit).strip().replace("**", "^").replace("−", "-").replace("∕", "/")
    text = text.replace("μ", "u").replace("ε", "e").replace("%", "percent").replace("°", "deg")
    text = re.sub(r"\s*([*/^])\s*", r"\1", re.sub("[·⋅.]", "*", text))
    text = re.sub(r"(?<=[A-Za-z])(-?\d)", r"^\1", text)
    # In ms-2 the m is a metre, not milli.
    text = re.sub(r"^([cm]?m)s\^-", r"\1*s^-", text.replace("ガル", "gal").replace("秒", "s"))
    return re.sub(r"\s+", "*", text)


@cache
def to_si(unit: str) -> tuple[float, str] | None:
    """Give the factor to SI and the SI unit's name, or None for text that is not a known unit."""
    if unit in SI_UNITS:
        return 1.0, unit
    text = _normalised(unit)
    if not _EXPRESSION.fullmatch(text):
        return None
    # Old headers shout: CM/SEC/SEC. Lower case is tried only where it cannot turn mega into milli.
    shouted = text.isupper() and not re.search(r"M[NPGVH]", text)
    capitalised_word = text.istitle() and text.isalpha() and len(text) > 2 and not re.match("[MG][a-z]{1,2}$", text)
    for spelling in (text.lower(), text) if (shouted and len(text) > 1) or capitalised_word else (text,):
        try:
            quantity = _registry().Quantity(1.0, spelling).to_root_units()
        except Exception:  # pint has no common base for its many parsing errors
            continue
        for name in SI_UNITS:
            if _registry().Quantity(1.0, name).dimensionality == quantity.dimensionality:
                return float(quantity.magnitude), name
        return float(quantity.magnitude), f"{quantity.units:~C}".replace("**", "^")
    return None


def channel_unit(stated: str) -> tuple[float, str | None] | None:
    """Convert a logger's label as `to_si` does a unit. The name is None for a label that stands for no unit."""
    label = unicodedata.normalize("NFKC", stated).strip()
    if label.casefold() in _NO_UNIT:
        return 1.0, None
    if label.casefold() in _KEPT_AS_WRITTEN:
        return 1.0, label
    # A remark may follow: "gal(cm/s/s)", "Voltage (unscaled)".
    bare = re.sub(r"(?<=\w)\s*\(.*\)$", "", label)
    bare = _LOGGER_WORDS.get(bare.casefold(), bare)
    return None if _SENSOR_LABEL.fullmatch(bare) else to_si(bare)


def require_unit(unit: str) -> tuple[float, str]:
    if found := to_si(unit):
        return found
    raise InputError(f"'{unit}' is not a known unit. Write it like m/s^2, gal, g, mm, kN/m, tf/cm or t.")


def parse_quantity(value: str | float, unit: str) -> float:
    """Parse text such as "14 tf/cm" into its SI value. It must have the dimension of the SI `unit`."""
    match = _QUANTITY.fullmatch(unicodedata.normalize("NFKC", str(value)).replace("−", "-"))
    if isinstance(value, bool) or not match or match[2].startswith(","):
        example = "0.5" if unit == "1" else f'"1.5 {unit}"'
        raise InputError(f"{value!r} is not a quantity. Write it like {example}, with a decimal point.")
    number, stated = float(match[1]), match[2]
    if not stated:
        if unit != "1" and number != 0:
            raise InputError(f'{value!r} has no unit. Write it like "{match[1]} {unit}".')
        return number
    factor, found = require_unit(stated)
    if (found, unit) == ("rad/s", "Hz"):
        return number * factor / math.tau
    if found != require_unit(unit)[1]:
        wanted = "a plain number" if unit == "1" else f"a unit like {unit}"
        hint = " Note that t is a mass, tf a force and g gravity." if re.search(r"\b(t|tf|g)\b", stated) else ""
        raise InputError(f"'{value}' has the wrong dimension ({found}). Use {wanted}.{hint}")
    return number * factor


def dimensions(unit: str) -> tuple[float, float, float] | None:
    """Give a unit's powers of mass, length and time, or None if it is not known or has other dimensions too."""
    if to_si(unit) is None:
        return None
    powers = dict(_registry().Quantity(1.0, _normalised(unit)).dimensionality)
    mass, length, time = (float(powers.pop(f"[{name}]", 0)) for name in ("mass", "length", "time"))
    return None if set(powers) - {"[angle]"} else (mass, length, time)
