"""Numbers as text, with no more digits than they deserve."""

import math


def number(value: float | None, digits: int = 4) -> str:
    if value is None:
        return "–"
    return f"{value:,.0f}" if 10**digits <= abs(value) < 1e9 else f"{value:.{digits}g}"


def with_std(value: float | None, std: float | None, scale: float = 1.0) -> tuple[str, str]:
    """Round a value and its standard deviation, whose two leading digits decide the precision."""
    if value is None:
        return "–", "–"
    value *= scale
    if not std:
        return number(value), "–"
    std *= scale
    places = 1 - math.floor(math.log10(max(std, 1e-6 * abs(value))))
    if not -4 <= places <= 7:
        return f"{value:.4e}", f"{std:.1e}"
    shown = max(places, 0)
    return f"{value:z,.{shown}f}", f"{std:,.{shown}f}" if std >= 10**-shown else f"{std:.0e}"
