"""Turning a file's bytes into text."""

import codecs

from yure._errors import InputError


def decode(content: bytes, source: str) -> str:
    """The text of a file, with Unix line ends."""
    marked_utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = content.decode("utf-16" if marked_utf16 else "utf-8-sig")
    except UnicodeDecodeError as error:
        raise InputError(f"{source}: byte {error.start} is not text. Save the file as UTF-8.") from None
    return text.replace("\r\n", "\n").replace("\r", "\n")
