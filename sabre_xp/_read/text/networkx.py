"""networkx's edge lists, in which a dictionary of attributes follows each edge."""

import re

ATTRIBUTES = re.compile(rb"\{('.*)?\}(?=[ \t]*$)", re.M)
NUMBER = rb"(?:np\.\w+\()?([-+.\d][^,)}]*|nan|inf)"
NUMERIC = re.compile(rb"'([^']*)': " + NUMBER)


def with_plain_weights(content: bytes) -> tuple[bytes, tuple[str, ...]]:
    """With each dictionary as its `weight`, or else as its only number, and any warning."""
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
