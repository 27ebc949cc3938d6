"""Turning a file's bytes into text."""

import codecs
import re
import unicodedata

from yure._core.errors import InputError

_MARKS = (
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_CODE_PAGES = ["cp932", "euc_jp", "gb18030", "big5", "cp949", "cp1251", "cp1252"]
_CONTROL_CODES = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")


def decode(content: bytes, source: str, encoding: str | None = None) -> str:
    """Decode a file into text with Unix line ends, composed accents and ordinary spaces."""
    encoding = encoding or detect_encoding(content)
    if encoding is None:
        raise InputError(f"{source}: is not text. Check that it is the right file, or save it as UTF-8.")
    try:
        text = content.decode(encoding, "surrogateescape" if encoding == "utf-8" else "replace")
    except (LookupError, UnicodeError):
        raise InputError(f"`encoding={encoding!r}`: is not known. Use a name such as utf-8, cp932 or cp1252.") from None
    if not text.isascii():
        # A letter pasted into UTF-8 by an older Windows program.
        text = _STRAY_BYTE.sub(lambda m: bytes([ord(m[0]) - 0xDC00]).decode("cp1252", "replace"), text)
        text = re.sub("[\u00a0\u202f\u2009]", " ", unicodedata.normalize("NFC", text)).replace("\ufeff", "")
    # DOS ended files with Ctrl-Z, and loggers pad their last block with zeros.
    return text.rstrip("\x00\x1a").replace("\r\n", "\n").replace("\r", "\n")


def detect_encoding(content: bytes) -> str | None:
    """Guess the encoding, or give None for bytes that are not text."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    opening = content[:4096].rstrip(b"\x00")
    even, odd = opening[::2].count(0), opening[1::2].count(0)
    if max(even, odd) > 0.3 * len(opening) and min(even, odd) < 0.02 * len(opening):
        return "utf-16-le" if odd > even else "utf-16-be"
    if len(_CONTROL_CODES.findall(opening)) > 1 + 0.02 * len(opening):
        return None
    if content.isascii():
        return "utf-8"
    return _code_page(b"\n".join(line for line in content[: 2**20].splitlines() if not line.isascii()))


def _code_page(sample: bytes) -> str:
    """Tell the common legacy encodings by the structure of their bytes, as headers are too short for statistics."""
    as_utf8 = sample.decode("utf-8", "surrogateescape")
    strays = len(_STRAY_BYTE.findall(as_utf8))
    if 2 * strays <= sum(not letter.isascii() for letter in as_utf8) - strays or not strays:
        return "utf-8"
    # Shift-JIS leads with bytes that Western text uses only for quotation marks and dashes.
    leads = re.search(rb"[\x81-\x84\x86-\x90\x98-\x9f]|[\x91-\x97][\x80-\xfc]", sample)
    if leads and "\ufffd" not in sample.decode("cp932", "replace"):
        return "cp932"
    if not re.search(rb"[\x80-\xff]{3}", sample):
        return "utf-8" if strays < sum(not letter.isascii() for letter in as_utf8) else "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_OTHER_CODE_PAGES).best()
    return best.encoding if best else "cp1252"
