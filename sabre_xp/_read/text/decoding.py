"""From text in any encoding to UTF-8, with one way to end a line and one to write an accent."""

import codecs
import warnings
from typing import IO
from unicodedata import normalize

from ..._backend import require_memory
from ..._errors import InputError, SeriationWarning

BLOCK_BYTES = 2**26
COPIES = 4  # of the text at the peak, as it is decoded
BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def as_utf8(file: IO[bytes], encoding: str | None) -> bytes:
    """The last line ends too."""
    blocks = []
    while block := file.read(BLOCK_BYTES):  # a packed file does not tell its size
        blocks.append(block)
        require_memory(COPIES * sum(map(len, blocks)), "Reading it", "Save it as .npy.")
    content = b"".join(blocks)
    del blocks
    if encoding or not content.isascii() or 0 in content:
        content = normalize("NFC", _decoded(content, encoding).lstrip("\ufeff")).encode()
    content = content.rstrip(b"\x1a\x00")
    if 0 in content:
        raise InputError("this is not text, or any known format. If it is text, give --encoding.")
    if b"\r" in content:
        content = content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return content if content.endswith(b"\n") else content + b"\n"


def _decoded(content: bytes, encoding: str | None) -> str:
    marked = next((name for mark, name in BYTE_ORDER_MARKS if content.startswith(mark)), None)
    start = content[:200]
    if not marked and start.count(0) > len(start) // 3:
        marked = "utf-16-be" if start[::2].count(0) > start[1::2].count(0) else "utf-16-le"
    try:
        return content.decode(encoding or marked or "utf-8")
    except (UnicodeDecodeError, LookupError) as error:
        if encoding or marked:
            raise InputError(f"it cannot be decoded ({error}). Check --encoding.") from error
    if 0 not in content:
        warnings.warn(
            "The file is not UTF-8, and was read as Windows-1252. The order is unaffected, but if "
            "labels look wrong, give --encoding.",
            SeriationWarning,
            stacklevel=1,
        )
    return content.decode("cp1252", errors="backslashreplace")
