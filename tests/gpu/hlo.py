"""Counting the kernels of a program compiled for a GPU, and the bytes that they write."""

import math
import re
from functools import cache
from typing import NamedTuple

import numpy as np

NO_KERNEL = {"parameter", "constant", "tuple", "get-tuple-element", "bitcast", "opt-barrier", "copy-done"}
IN_PLACE = {"dynamic-update-slice": 1, "scatter": 2}  # the operand that is written into the first


class Cost(NamedTuple):
    launches: int
    written: int  # bytes of the kernels' outputs. An update of a slice counts with that slice
    scattered: int  # bytes that scatters would add in place if no entry were padding


class Instruction(NamedTuple):
    shape: str
    kind: str
    operands: list[str]
    rest: str

    @property
    def bytes(self):
        arrays = re.findall(r"([a-z]+)(\d*)\[([\d,]*)\]", self.shape)
        return sum(
            int(bits or 8) // 8 * math.prod(map(int, re.findall(r"\d+", dims))) for _, bits, dims in arrays
        )


def _parsed(body):
    """The instructions by name, and the root's also as `ROOT`."""
    found = {}
    for root, name, shape, kind, operands, rest in re.findall(
        r"(?m)^\s*(ROOT )?%(\S+) = (\(.*?\)|\S+) ([a-z-]+)\((.*?)\)(.*)$", body
    ):
        found[name] = Instruction(shape, kind, re.findall(r"%([\w.-]+)", operands), rest)
        if root:
            found["ROOT"] = found[name]._replace(kind="tuple", operands=[name])
    return found


def cost(text, turns=1):
    """That of one call. A loop of unknown length counts `turns` times, and a branch as its costliest."""
    bodies = dict(re.findall(r"(?ms)^(?:ENTRY )?%(\S+) \([^\n]*\{$(.*?)^\}", text))

    def writes(one, within):
        if one.kind == "fusion":
            inside = _parsed(bodies[re.search(r"calls=%([\w.-]+)", one.rest)[1]])
            return writes(inside["ROOT"], inside)
        if one.kind in ("tuple", "bitcast"):
            return sum(writes(within[name], within) for name in one.operands)
        if one.kind in IN_PLACE:
            update = within[one.operands[IN_PLACE[one.kind]]].bytes
            return np.array([0, 0, update] if one.kind == "scatter" else [0, update, 0])
        return np.array([0, one.bytes, 0])

    def of_instruction(one, within):
        if one.kind in NO_KERNEL:
            return np.zeros(3, int)
        if one.kind not in ("while", "conditional", "call"):
            return writes(one, within) + np.array([1, 0, 0])
        called = [of_body(name) for name in re.findall(r"%([\w.-]+)", one.rest) if name in bodies]
        if one.kind != "while":
            return np.max(called, axis=0)
        if trips := re.search(r'known_trip_count":\{"n":"(\d+)"', one.rest):
            return int(trips[1]) * of_body(re.search(r"body=%([\w.-]+)", one.rest)[1])
        return turns * sum(called)

    @cache
    def of_body(name):
        within = _parsed(bodies[name])
        return sum(of_instruction(one, within) for one in within.values())

    return Cost(*map(int, of_body(re.search(r"(?m)^ENTRY %(\S+)", text)[1])))
