"""What the agencies' text formats share: blocks of Fortran numbers, and headers that describe them."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone, tzinfo

import numpy as np

from yure._core.arrays import Array
from yure._core.units import MOTIONS, channel_unit
from yure._records.formats.cells import looks_cut, to_number
from yure._records.origin import File

JAPAN = timezone(timedelta(hours=9))
NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[EeDd][-+]?\d+)?"

_CUSTOMARY_UNITS = {"acceleration": "cm/s^2", "velocity": "cm/s", "displacement": "cm"}


@dataclass
class Lines:
    """A file's lines, and how many of them have been read."""

    file: File
    lines: list[str]
    position: int = 0

    @classmethod
    def of(cls, file: File) -> "Lines":
        lines = cls(file, file.text().split("\n"))
        lines.skip_blank()
        return lines

    def skip_blank(self) -> bool:
        """Move to the next line that is not blank, and say whether there is one."""
        while self.position < len(self.lines) and not self.lines[self.position].strip(" \t\0\x1a"):
            self.position += 1
        return self.position < len(self.lines)

    def take(self, count: int) -> list[str]:
        taken = self.lines[self.position : self.position + count]
        if len(taken) < count:
            raise self.file.truncated(f"it ends at line {len(self.lines)}, within a header")
        self.position += count
        return taken

    def fixed(self, count: int, per_line: int, width: int) -> Array:
        """Read numbers in fields of one width, which may touch. The last line may hold fewer."""
        first, needed = self.position, -(-count // per_line)
        block = self.lines[first : first + needed]
        self.position += len(block)
        text = "".join(line[: per_line * width].ljust(per_line * width) for line in block[:-1])
        text += "".join(block[-1:]).rstrip()
        if len(block) < needed or (len(text) < count * width and not any(self.lines[self.position :])):
            raise self.file.truncated(f"it ends after {len(text) // width:,} of the {count:,} values that it announces")
        fields = np.frombuffer(text[: count * width].ljust(count * width).encode("ascii", "replace"), f"S{width}")
        with suppress(ValueError):
            return fields.astype(float)
        return self._converted((first + index // per_line, field.decode()) for index, field in enumerate(fields))

    def free(self, count: int) -> Array:
        """Read the rest of the file as numbers that blanks, or their own signs, set apart."""
        first, block = self.position, self.lines[self.position :]
        self.position = len(self.lines)
        words = _words("\n".join(block))
        unfinished = bool(block and block[-1] and not block[-1][-1].isspace())
        if len(words) < count or (len(words) == count and unfinished and looks_cut(words[-1], words[-30:-1])):
            found = min(len(words), count - 1)
            raise self.file.truncated(f"it ends after {found:,} of the {count:,} values that it announces")
        # Some writers fill the last line with zeros.
        if any(to_number(word, ".") for word in words[count:]):
            raise self.file.error(f"holds {len(words):,} values and announces {count:,}. Correct its header.")
        with suppress(ValueError):
            return np.array(words[:count], dtype=float)
        numbered = [(first + index, word) for index, line in enumerate(block) for word in _words(line)]
        return self._converted(iter(numbered[:count]))

    def _converted(self, fields: Iterator[tuple[int, str]]) -> Array:
        values = []
        for line, text in fields:
            value = to_number(text.strip(), ".") if text.strip() else None
            if value is None:
                raise self.file.error(
                    f"has '{text.strip()}' where a number is due, so it is damaged or lacks lines. Download it again.",
                    line + 1,
                )
            values.append(value)
        return np.array(values)


def _words(text: str) -> list[str]:
    return re.sub(r"(?<=[\d.])(?=-(?!\d{3}\b(?!\.)))", " ", text.replace(",", " ")).split()


def field_format(line: str) -> tuple[int, int] | None:
    """Parse a Fortran format such as (8f10.6) into the values per line and their width."""
    match = re.search(r"\(\s*(\d*)\s*[IFEG](\d+)(?:\.\d+)?\s*\)", line, re.IGNORECASE)
    return (int(match[1] or 1), int(match[2])) if match else None


def find(pattern: str, lines: Sequence[str]) -> str | None:
    """The pattern's group in the first line that has it, in any letter case."""
    matches = (re.search(pattern, line, re.IGNORECASE) for line in lines)
    return next((" ".join(match[1].split()) for match in matches if match), None)


def number_in(text: str | None) -> float | None:
    match = re.search(NUMBER, text or "")
    return float(match[0].lower().replace("d", "e")) if match else None


def moment(parts: Sequence[float], zone: tzinfo = UTC) -> datetime | None:
    """The time of year, month, day, hour, minute and second, or None where a header leaves them open."""
    with suppress(ValueError, OverflowError):
        year, month, day, hour, minute, second = parts
        if 0 <= second < 62 and year > 1900:
            return datetime(int(year), int(month), int(day), int(hour), int(minute), tzinfo=zone) + timedelta(0, second)
    return None


def azimuth_of(direction: str | None) -> float | None:
    """Convert words such as 270 deg, N28W or E-W to degrees clockwise from north."""
    text = re.sub(r"DEG\w*|[-\s]", "", (direction or "").upper())
    if bearing := re.fullmatch(r"([NS])(\d+)([EW])", text):
        turn = int(bearing[2]) if bearing[1] + bearing[3] in ("NE", "SW") else -int(bearing[2])
        return float((turn + (180 if bearing[1] == "S" else 0)) % 360)
    if re.fullmatch(r"\d{1,3}", text) and int(text) <= 360:
        return float(int(text) % 360)
    return {"NS": 0.0, "N": 0.0, "EW": 90.0, "E": 90.0}.get(text)


def unit_for(quantity: str, stated: str, file: File) -> str:
    """The stated unit, unless it cannot be that of the quantity: converters often copy the acceleration's label."""
    found = channel_unit(stated)
    if not found or found[1] == MOTIONS[quantity]:
        return stated
    customary = _CUSTOMARY_UNITS[quantity]
    file.warn(
        "unit",
        f"holds {quantity} but labels it '{stated}'. It was read in {customary}, as the format prescribes. "
        "Check its peak, and correct it with `gain` if need be.",
    )
    return customary
