"""From the bytes of a file to plain UTF-8 text, with networkx's attributes reduced to weights."""

import codecs
import re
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
ATTRIBUTES = re.compile(rb"\{('.*)?\}(?=[ \t]*$)", re.M)
NUMBER = rb"(?:np\.\w+\()?([-+.\d][^,)}]*|nan|inf)"
NUMERIC = re.compile(rb"'([^']*)': " + NUMBER)


def as_utf8(file: IO[bytes], encoding: str | None) -> bytes:
    """Return a file's text as UTF-8, with accents composed and a newline ending every line."""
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
    """Return the text in the given encoding, or that which its first bytes show, or else UTF-8.

    What is no UTF-8 is read as Windows-1252, with a warning.
    """
    marked = next((name for mark, name in BYTE_ORDER_MARKS if content.startswith(mark)), None)
    start = content[:200]
    # In UTF-16 with no mark, every other byte of plain text is zero.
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


def with_plain_weights(content: bytes) -> tuple[bytes, tuple[str, ...]]:
    """Return a networkx edge list with each dictionary as one number, and any warning.

    The number is the edge's `weight`, or else its only numeric attribute.
    """
    if b"}" not in content:
        return content, ()
    found = (NUMERIC.findall(attributes) for attributes in ATTRIBUTES.findall(content))
    names = sorted({name for numbers in found for name, _ in numbers})
    name = names[0] if len(names) == 1 else b"weight"
    weight = re.compile(rb"'%b': %b" % (re.escape(name), NUMBER))

    def plain(attributes: re.Match[bytes]) -> bytes:
        return value[1] if (value := weight.search(attributes[0])) else b"1"

    notes: tuple[str, ...] = ()
    if names and b"weight" not in names:
        listed = ", ".join(repr(each.decode()) for each in names)
        used = f"{listed} was used" if len(names) == 1 else f"each counts as 1. They have {listed}"
        notes = (f"The edges have no 'weight', so {used}. Name the one to use 'weight'.",)
    return ATTRIBUTES.sub(plain, content), notes
