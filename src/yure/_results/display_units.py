"""Tables and figures show SI quantities in the multiples that engineers use."""

_LARGER_UNITS = ("N/m", "N*s/m", "N", "N*m", "J")


def pretty_unit(unit: str | None) -> str:
    """Typeset a unit. A pure number has none."""
    return "" if unit in (None, "1") else str(unit).replace("^2", "²").replace("^3", "³").replace("*", "·")


def display_unit(unit: str, size: float, name: str = "") -> tuple[float, str]:
    """Choose the multiple of an SI unit that suits this size, and give the factor to it first.

    A quantity whose `name` says that it is a damping ratio or a drift ratio is shown in percent.
    """
    if name.endswith(("damping_ratio", "drift_ratio")):
        return 100.0, "%"
    if unit in _LARGER_UNITS and size >= 1e3:
        return (1e-6, f"M{unit}") if size >= 1e6 and unit == "N/m" else (1e-3, f"k{unit}")
    if unit == "m" and 0 < size < 1:
        return 1e3, "mm"
    return (1e-3, "t") if unit == "kg" and size >= 1e3 else (1.0, unit)
