"""YAML as a tree of plain text that remembers its lines.

PyYAML only parses here. Nothing is constructed, so no tag can run code, `1e3` and `3-5` keep their
spelling, a repeated key is seen, and an alias is a shared node that is never expanded.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import yaml

from clpn_io.files.errors import InputError

#: The deepest nesting that is read, so that no file can exhaust the stack. A bounds file needs five levels.
NESTING = 20

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_PLAIN_TAGS = {None, "!"} | {f"tag:yaml.org,2002:{name}" for name in ("float", "int", "str", "seq", "map")}


@dataclass(frozen=True, slots=True, eq=False)
class Text:
    line: int
    text: str
    #: With any white space around it, which matters only in a delimiter such as "\t".
    written: str


@dataclass(frozen=True, slots=True, eq=False)
class Items:
    line: int
    items: list["Node"]


@dataclass(frozen=True, slots=True, eq=False)
class Pairs:
    line: int
    pairs: list[tuple[Text, "Node"]]


Node = Text | Items | Pairs


def parse(text: str, path: str) -> Node | None:
    """None for a file with no content."""
    # YAML has no use for tabs or no-break spaces in indentation, and people type them.
    text = text.replace("\xa0", " ").expandtabs()
    try:
        return _Composer(yaml.parse(text, Loader=_LOADER), path).document()
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        line = min(mark.line + 1, text.rstrip("\n").count("\n") + 1) if mark else 1
        began = error.context_mark.line + 1 if error.context_mark else line
        context = f" ({error.context} that starts on line {began})" if began < line else ""
        raise InputError(f"not valid YAML: {error.problem}{context}", path, line) from None
    except (yaml.YAMLError, UnicodeError):
        at = next((at for at, letter in enumerate(text) if not letter.isprintable() and letter != "\n"), 0)
        line = text.count("\n", 0, at) + 1
        raise InputError(f"not valid YAML: the character {text[at]!r} is not allowed", path, line) from None


class _Composer:
    def __init__(self, events: Iterator[yaml.Event], path: str) -> None:
        self._events = events
        self._path = path
        self._anchors: dict[str, Node] = {}

    def document(self) -> Node | None:
        root = None
        for event in self._events:
            if not isinstance(event, yaml.NodeEvent):
                continue
            node = self._node(event, depth=0)
            if is_blank(node):
                continue
            if root is not None:
                raise InputError("a second YAML document starts here; use one", self._path, node.line)
            root = node
        return root

    def _node(self, event: yaml.NodeEvent, depth: int) -> Node:
        line = event.start_mark.line + 1 if event.start_mark else 1
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise InputError(
                    f"the alias *{event.anchor} has no finished anchor above it", self._path, line
                )
            return self._anchors[event.anchor]
        if (tag := getattr(event, "tag", None)) not in _PLAIN_TAGS:
            raise InputError(
                f"the YAML tag {tag} is not allowed: this file holds plain data", self._path, line
            )
        if depth > NESTING:
            raise InputError(f"this is nested too deeply: the limit is {NESTING} levels", self._path, line)

        node: Node
        if isinstance(event, yaml.ScalarEvent):
            node = Text(line, event.value.strip(), event.value)
        elif isinstance(event, yaml.SequenceStartEvent):
            node = Items(line, self._children(depth))
        else:
            children = self._children(depth)
            node = Pairs(line, list(zip(map(self._key, children[::2]), children[1::2], strict=True)))
        if event.anchor is not None:
            self._anchors[event.anchor] = node
        return node

    def _children(self, depth: int) -> list[Node]:
        children = []
        while isinstance(event := next(self._events), yaml.NodeEvent):
            children.append(self._node(event, depth + 1))
        return children

    def _key(self, node: Node) -> Text:
        if not isinstance(node, Text):
            raise InputError("a key must be a name, an index or a range such as 3-5", self._path, node.line)
        return node


def is_blank(node: Node) -> bool:
    return isinstance(node, Text) and node.text in ("", "~", "null")
