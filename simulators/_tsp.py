"""The part of Keithley's TSP that remote clients use: assignments and calls, on numbers and dotted names."""

import re
from functools import lru_cache
from typing import NamedTuple

from simulators._scpi import ScpiError

SYNTAX, RUNTIME = -285, -286
_TOKEN = re.compile(
    r"""[A-Za-z_]\w*(?:\.[A-Za-z_]\w*)*|[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|"[^"]*"|'[^']*'|\S""",
    re.ASCII,
)
_DEEPEST = 20


class Node(NamedTuple):
    """One piece of a parsed TSP statement.

    `kind` is value, name, call or assign. A call has its arguments as `parts`, an assignment its value.
    """

    kind: str
    name: str = ""
    parts: tuple["Node", ...] = ()
    value: float | str = 0.0


@lru_cache(maxsize=256)
def parse(line: bytes) -> tuple[Node, ...]:
    """Parse a whole line. It is compiled before it runs, so a syntax error anywhere stops all of it."""
    tokens = ["", *reversed(_TOKEN.findall(line.decode("latin-1")))]  # a stack, with its end marked
    statements = []
    while tokens[-1]:
        if tokens[-1] == ";":
            tokens.pop()
            continue
        node = _expression(tokens, 0)
        if node.kind == "name" and tokens[-1] == "=":
            tokens.pop()
            node = Node("assign", node.name, (_expression(tokens, 0),))
        elif node.kind != "call":
            raise ScpiError(SYNTAX)
        statements.append(node)
    return tuple(statements)


def _expression(tokens: list[str], depth: int) -> Node:
    token = tokens.pop()
    if re.fullmatch(r"""(["']).*\1""", token):
        return Node("value", value=token[1:-1])
    if re.match(r"[-+]?\.?[0-9]", token):
        return Node("value", value=float(token))
    if not re.match("[A-Za-z_]", token) or depth > _DEEPEST:
        raise ScpiError(SYNTAX)
    if tokens[-1] != "(":
        return Node("name", token)
    tokens.pop()
    arguments: list[Node] = []
    while tokens[-1] != ")":
        if arguments and tokens.pop() != ",":
            raise ScpiError(SYNTAX)
        arguments.append(_expression(tokens, depth + 1))
    tokens.pop()
    return Node("call", token, tuple(arguments))
