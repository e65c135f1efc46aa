"""From the bytes of a file to plain UTF-8 text, with networkx's attributes reduced to weights."""

import math
import re
import warnings
from typing import IO
from unicodedata import normalize

from ..._backend import require_memory
from ..._errors import InputError, SeriationWarning

BLOCK_BYTES = 2**26
COPIES = 4  # of the text at the peak, as it is decoded
NOT_TEXT = (
    "this is not text, or any known format. If it is text, give --encoding, "
    "or remove its NUL bytes."
)
WIDE = ["utf_16", "utf_16_le", "utf_16_be", "utf_32", "utf_32_le", "utf_32_be"]
WESTERN = ["cp1252", "latin_1"]  # the second takes the five bytes that the first leaves undefined
ATTRIBUTES = re.compile(rb"\{('.*)?\}(?=[ \t]*$)", re.M)
NUMBER = rb"(?:np\.\w+\()?([-+.\d][^,)}]*|nan|inf)"
NUMERIC = re.compile(rb"'([^']*)': " + NUMBER)


def as_utf8(file: IO[bytes], encoding: str | None = None, code_page: str | None = None) -> bytes:
    """Return a file's text as UTF-8, with accents composed and a newline ending every line.

    With no `encoding`, it may be in Unicode, or in the `code_page`, which is Western by default.
    """
    blocks = []
    while block := file.read(BLOCK_BYTES):  # a packed file does not tell its size
        blocks.append(block)
        require_memory(COPIES * sum(map(len, blocks)), "Reading it", "Save it as .npy.")
    content = b"".join(blocks)
    del blocks
    if encoding or not content.isascii() or 0 in content:
        try:
            text = content.decode(encoding) if encoding else _detected(content, code_page)
        except (UnicodeError, LookupError) as error:
            raise InputError(f"it cannot be decoded ({error}). Check --encoding.") from error
        content = normalize("NFC", text.lstrip("\ufeff")).encode()
    content = content.rstrip(b"\x1a\x00")
    if 0 in content:
        raise InputError(NOT_TEXT)
    if b"\r" in content:
        content = content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return content if content.endswith(b"\n") else content + b"\n"


def _detected(content: bytes, code_page: str | None) -> str:
    """Return the text in the likeliest encoding, with a warning if that is a guessed code page."""
    from charset_normalizer import from_bytes

    narrow = ["utf_8", *([code_page] if code_page else WESTERN)]
    # Almost any bytes are valid UTF-16. In real wide text, each digit and line break brings a NUL.
    wide = WIDE if content.count(0) > content.count(b"\n") else []
    # Numbers and marks are not like the prose that the library expects. So it is to reject nothing
    # as too untidy, and of its matches the usual encodings come first.
    matches = from_bytes(content, cp_isolation=narrow + wide, threshold=math.inf)
    texts = [match for match in matches if "\0" not in str(match).rstrip("\0")]
    if not texts:
        raise InputError(NOT_TEXT)
    best = min(
        texts,
        key=lambda match: (match.encoding in WIDE, *(match.encoding != each for each in narrow)),
    )
    if best.encoding in WESTERN and not code_page:
        warnings.warn(
            "The file is not UTF-8, and was read as Windows-1252. The order is unaffected, but if "
            "labels look wrong, give --encoding.",
            SeriationWarning,
            stacklevel=1,
        )
    return str(best)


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
