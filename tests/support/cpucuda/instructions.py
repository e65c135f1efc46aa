"""Translate one PTX instruction to one C++ statement. `ptx.h` has the functions that those call."""

import re

TYPE = re.compile(r"[busf](8|16|32|64)|pred")
INFIX = {"add": "+", "sub": "-", "mul": "*", "div": "/", "rem": "%"}
INFIX |= {"and": "&", "or": "|", "xor": "^"}
COMPARISONS = {"eq": "==", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}
COMPARISONS |= {"lo": "<", "ls": "<=", "hi": ">", "hs": ">="}
ROUNDINGS = {"rni": "rint", "rzi": "trunc", "rmi": "floor", "rpi": "ceil"}
FORMULAS = {
    "copysign": "__builtin_copysign({1},{0})",
    "ex2": "__builtin_exp2({0})",
    "lg2": "__builtin_log2({0})",
    "max": "most({0},{1})",
    "min": "least({0},{1})",
    "neg": "-{0}",
    "prmt": "prmt({0},{1},{2})",
    "rcp": "1/{0}",
    "rsqrt": "1/__builtin_sqrt({0})",
    "sqrt": "__builtin_sqrt({0})",
}
BIT_COUNTS = {
    "clz": "({0}?__builtin_clzl({0})+8*sizeof({0})-64:8*sizeof({0}))",
    "popc": "__builtin_popcountl({0})",
}
NOT_GLOBAL = {"param", "shared", "local", "const"}  # spaces that cost no traffic
JUMPS = {"bra": "goto {0};", "ret": "return;", "exit": "return;", "trap": "__builtin_trap();"}


def raw(operand):
    """An operand, with whatever type it was declared."""
    if found := re.fullmatch(r"0([fd])([0-9A-Fa-f]{8,16})", operand):
        return f"{'u32' if found[1] == 'f' else 'u64'}(0x{found[2]}ul)"
    if re.fullmatch(r"-?(0x[0-9a-fA-F]+|\d+)U?", operand):
        return f"u64({operand.rstrip('U')}ul)"
    if re.fullmatch(r"%(n?tid\.|n?ctaid\.|laneid).*", operand):
        return f"M->{operand[1:]}"
    return "32u" if operand == "WARP_SZ" else operand.replace("%", "R")


def typed(operand, kind):
    bits = f"as<u{kind[1:]}>({raw(operand)})" if kind in ("f16", "f32") else raw(operand)
    return f"as<{kind}>({bits})"


def elements(vector):
    return [part.strip() for part in vector.strip("{}()").split(",") if part.strip()]


class Instruction:
    """`@guard op.flag.kind target, source, ...`. A method `op_x` translates the operation x."""

    def __init__(self, text):
        self.text = text
        parts = re.match(r"(?:@(!?[%\w]+)\s+)?([\w.:]+)\s*(.*)", text, re.S)
        self.guard, opcode, operands = parts.groups()
        self.op, *self.flags = opcode.split(".")
        self.kinds = [flag for flag in self.flags if TYPE.fullmatch(flag)] or [""]
        self.kind = self.kinds[-1]
        self.is_float = self.kind.startswith("f")
        found = re.findall(r"\s*(\{[^}]*\}|\([^)]*\)|[^,]+)", operands)
        self.operands = [operand.strip() for operand in found]

    def translated(self):
        code = getattr(self, f"op_{self.op}", self.from_tables)()
        return f"if({raw(self.guard)}){{{code}}}" if self.guard else code

    @property
    def bits(self):
        return int(self.kind[1:])

    @property
    def sources(self):
        return [self.flushed(typed(each, self.kind), self.kind) for each in self.operands[1:]]

    def flushed(self, value, kind):
        return f"ftz({value})" if "ftz" in self.flags and kind == "f32" else value

    def result(self, value, kind=None):
        kind = kind or self.kind
        saturated = "sat" in self.flags
        value = f"least<{kind}>(most<{kind}>({value},0),1)" if saturated else f"{kind}({value})"
        return f"put({raw(self.operands[0])},{self.flushed(value, kind)});"

    def require(self, understood):
        if not understood:
            raise NotImplementedError(f"PTX instruction {self.text}")

    def from_tables(self):
        if self.op in JUMPS:
            return JUMPS[self.op].format(*self.operands)
        if self.op in FORMULAS:
            return self.result(FORMULAS[self.op].format(*self.sources))
        if self.op in BIT_COUNTS:
            return self.result(BIT_COUNTS[self.op].format(*self.sources), "u32")
        self.require(self.op in INFIX and "cc" not in self.flags)
        a, b = self.sources
        value = f"{a}{INFIX[self.op]}{b}"
        traps = self.op in ("div", "rem") and not self.is_float  # on a CPU, if b is 0
        return self.result(f"{b}?{value}:-1" if traps else value)

    # Control

    def op_bar(self):
        return "M->exchange(0);" if "warp" in self.flags else "M->barrier();"

    op_barrier = op_bar

    def op_call(self):
        name = next(each for each in self.operands if not each.startswith("("))
        lists = [each for each in self.operands if each.startswith("(")]
        return f"{name}({','.join(part for each in lists for part in elements(each))});"

    def op_shfl(self):
        value, lane, mask = self.sources[:3]
        target, _, valid = self.operands[0].partition("|")
        mode = self.flags[1]
        other = {
            "down": f"l+{lane}",
            "up": f"l-{lane}",
            "bfly": f"l^{lane}",
            "idx": f"(l&s)|({lane}&31&~s)",
        }[mode]
        return (
            f"{{int l=M->laneid,s={mask}>>8&31,edge=(l&s)|({mask}&31&~s),j={other};"
            f"bool ok=j{'>=' if mode == 'up' else '<='}edge;"
            f"put({raw(target)},M->exchange({value})[ok?j:l]);{valid and raw(valid) + '=ok;'}}}"
        )

    # Moving data

    def op_ld(self):
        return self.accessed(self.operands[1], self.operands[0], "put({register},{cell});")

    def op_st(self):
        return self.accessed(self.operands[0], self.operands[1], "{cell}={value};")

    def accessed(self, address, vector, form):
        base, _, offset = address.strip("[]").partition("+")
        space = "(u64)M->shared+" if "shared" in self.flags else ""
        code = f"u64 p={space}as<u64>({raw(base.strip())})+({offset or 0});"
        for at, operand in enumerate(elements(vector)):
            if operand != "_":
                cell = f"at<{self.kind}>(p+{at * self.bits // 8})"
                value = typed(operand, self.kind)
                code += form.format(cell=cell, register=raw(operand), value=value)
        if not NOT_GLOBAL & set(self.flags):
            code += f"tally.traffic+={len(elements(vector)) * self.bits // 8};"
        return f"{{{code}}}"

    def op_cvta(self):
        shift = f"{'-' if 'to' in self.flags else '+'}(u64)M->shared"
        return self.result(self.sources[0] + shift * ("shared" in self.flags))

    def op_mov(self):
        """Either side may be a vector, whose parts are packed or unpacked."""
        target, source = self.operands
        if "{" not in target + source:
            return self.result(self.sources[0])
        parts = elements(target if "{" in target else source)
        bits = self.bits // len(parts)
        if "{" in source:
            shifted = (f"u64({typed(p, f'u{bits}')})<<{at * bits}" for at, p in enumerate(parts))
            return self.result("|".join(shifted))
        return "".join(
            f"put({raw(part)},u{bits}({typed(source, self.kind)}>>{at * bits}));"
            for at, part in enumerate(parts)
            if part != "_"
        )

    def op_cvt(self):
        value, to = self.sources[0], self.kinds[0]
        for flag in ROUNDINGS.keys() & self.flags:
            value = f"__builtin_{ROUNDINGS[flag]}({value})"
        to_integer = self.is_float and not to.startswith("f")
        return self.result(f"saturate<{to}>({value})" if to_integer else value, to)

    # Comparing and choosing

    def op_setp(self):
        self.require(len(self.operands) == 3 and "|" not in self.operands[0])
        test, (a, b) = self.flags[0], self.sources
        unordered = f"({a}!={a}||{b}!={b})"
        if test in ("nan", "num"):
            return self.result("!" * (test == "num") + unordered, "pred")
        value = f"{a}{COMPARISONS[test[:2]]}{b}"
        if test[2:] == "u":
            value = f"{unordered}||{value}"
        elif test == "ne":
            value = f"!{unordered}&&{value}"
        return self.result(value, "pred")

    def op_selp(self):
        a, b, _ = self.sources
        return self.result(f"{raw(self.operands[3])}?{a}:{b}")

    # Arithmetic

    def op_abs(self):
        return self.result(f"__builtin_{'f' if self.is_float else 'l'}abs({self.sources[0]})")

    def op_fma(self):
        self.require(self.kind != "f16")
        a, b, c = self.sources
        if "rm" not in self.flags:
            return self.result(f"__builtin_fma{'f' * (self.kind == 'f32')}({a},{b},{c})")
        exact = f"(f64){a}*{b}+{c}"  # expf rounds this down, to reduce its range
        below = f"__builtin_nextafterf({exact},-1e38f)"
        return self.result(f"(f32)({exact})>{exact}?{below}:(f32)({exact})")

    def op_mul(self):
        if self.is_float:
            return self.from_tables()
        (a, b), wide = self.sources[:2], f"{self.kind[0]}{2 * self.bits}"
        kind = wide if "wide" in self.flags else self.kind
        value = f"({wide}){a}*{b}" + f">>{self.bits}" * ("hi" in self.flags)
        if self.op == "mad":
            value = f"({value})+{typed(self.operands[3], kind)}"
        return self.result(value, kind)

    op_mad = op_mul

    # Bits

    def op_not(self):
        return self.result(("!" if self.kind == "pred" else "~") + self.sources[0])

    def op_shl(self):
        return self.result(f"{self.op}({self.sources[0]},{typed(self.operands[2], 'u32')})")

    op_shr = op_shl

    def op_bfi(self):
        field, into, start, length = self.sources
        mask = f"shl<{self.kind}>(shl<{self.kind}>(1,{length})-1,{start})"
        return self.result(f"({into}&~{mask})|(shl({field},{start})&{mask})")

    def op_bfe(self):
        self.require(self.kind.startswith("u"))
        value, start, length = self.sources
        return self.result(f"shr({value},{start})&(shl<{self.kind}>(1,{length})-1)")
