"""Translate a module of NVRTC's PTX to C++: its functions, labels and declarations."""

import re

from .instructions import Instruction, raw

PREAMBLE = '#include "ptx.h"\nextern "C" Machine machine; static Machine* const M=&machine;'
TALLY = "Tally tally{M};"
IGNORED = re.compile(
    r"//.*|^\s*\.(version|target|address_size|maxntid|minnctapersm|loc|file)\b.*", re.M
)
TOKEN = re.compile(
    r"""\s*(?:
        (?:\.\w+\s+)* \.(?P<kind>entry|func) \s* (?P<returned>\([^)]*\))? \s* (?P<name>[\w$]+)
            \s* (?P<parameters>\([^)]*\))? \s* (?P<end>[{;])
      | (?P<brace>[{}])
      | (?P<label>[\w$]+):(?!:)
      | (?P<statement>[^;]+);
    )""",
    re.X,
)
VARIABLE = re.compile(r"\.(\w+)\s+([\w$]+)\s*(?:\[(\d*)\])?\s*(?:=\s*(.*))?$", re.S)
DYNAMIC_SHARED = 48 << 10  # where shared memory of no declared size begins


def translate(ptx):
    ptx = IGNORED.sub("", ptx).rstrip("\0 \n")
    meets = any(opcode in ptx for opcode in ("bar.", "barrier.", "shfl."))
    lines, variables = [PREAMBLE], Variables()
    for token in TOKEN.finditer(ptx):
        statement = token["statement"]
        if token["kind"]:
            lines.append(_heading(token, meets))
        elif not statement:
            lines.append(token["brace"] or f"{token['label']}:;")
        elif statement.startswith(".reg"):
            lines.append(_registers(statement))
        elif not statement.startswith("."):
            lines.append(f"tally.count++;{Instruction(statement).translated()}")
        elif not statement.startswith(".pragma"):
            lines.append(variables.declared(statement))
    return "\n".join(lines)


def _heading(token, meets):
    """Parameters are addresses. A kernel also says whether its threads ever wait for each other."""
    name, listed = token["name"], (token["returned"] or "") + (token["parameters"] or "")
    parameters = re.findall(r"([\w$]+)(?:\[\d+\])?\s*[,)]", listed)
    if token["kind"] == "func":
        body = ";" if token["end"] == ";" else "{" + TALLY
        return f"static void {name}({','.join(f'u64 {each}' for each in parameters)}){body}"
    unpacked = "".join(f"u64 {each}=(u64)P[{at}];" for at, each in enumerate(parameters))
    return (
        f'extern "C" const bool {name}_meets={int(meets)};'
        f'extern "C" void {name}(void** P){{{TALLY}{unpacked}'
    )


def _registers(statement):
    """`%r<3>` declares %r0 to %r2. Floats are kept as their bits."""
    kind, listed = re.match(r"\.reg\s*\.(\w+)\s+(.*)", statement).groups()
    names = []
    for each in listed.split(","):
        stem, _, count = raw(each.strip()).rstrip(">").partition("<")
        names += [f"{stem}{number}" for number in range(int(count))] if count else [stem]
    return f"{kind.replace('f', 'b')} {','.join(names)};"


class Variables:
    """A variable's name stands for its address, or for its offset in shared memory."""

    def __init__(self):
        self.shared_bytes = 0

    def declared(self, statement):
        kind, name, count, values = VARIABLE.search(statement).groups()
        if ".shared" in statement:
            offset = DYNAMIC_SHARED if count == "" else self.shared_bytes
            size = int(count or 1) * int(kind[1:]) // 8
            self.shared_bytes += size + -size % 16
            return f"const u64 {name}={offset};"
        storage = f"{kind} {name}_[{count or 1}]"
        if ".param" in statement or ".local" in statement:
            return f"alignas(16) {storage};u64 {name};{name}=(u64){name}_;"
        values = (values or "").strip("{}")
        return f"alignas(16) static {storage}={{{values}}};static u64 {name}=(u64){name}_;"
