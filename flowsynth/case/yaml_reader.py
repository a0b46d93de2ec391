"""Builds nodes from YAML or JSON, with YAML 1.2's scalars: `NO` is a name and `1e6` a number."""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import yaml

from flowsynth.case.nodes import (
    DEEPEST_DOCUMENT,
    MOST_FAULTS,
    MOST_VALUES,
    Mark,
    Node,
    Origin,
    scalar,
)
from flowsynth.errors import CaseError, Fault
from flowsynth.expressions.mistakes import quoted, suggestion

# Only events are taken from the parser, so no tag can build an object and nothing recurses in C.
_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_ODD_SPACES = re.compile("[\x0b\x0c\x85\xa0\u2000-\u200a\u2028\u2029\u202f\u205f\u3000]")
_INVISIBLE = re.compile("[\xad\u200b\u200e\u200f\u2060\ufeff]")
_UNPRINTABLE = re.compile("[\x00-\x08\x0e-\x1f\x7f-\x9f\ufffe\uffff]")
_SURROGATES = re.compile(r"(?i)\\ud[89ab][0-9a-f]{2}\\ud[c-f][0-9a-f]{2}")
_PADDED = re.compile(r"0[0-9]+")
_INTEGER = re.compile(r"[-+]?[0-9]{1,18}")
_FLOAT = re.compile(r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_CHARACTERS_PER_VALUE = 20  # long text counts for more, since each alias of it is parsed anew
_TAG = "tag:yaml.org,2002:"
_PLAIN_TYPES = ("str", "int", "float", "bool", "null", "map", "seq")
_PLAIN_TAGS = (None, "!", *(_TAG + name for name in _PLAIN_TYPES))


def parse_yaml(text: str, file: str) -> tuple[Node, list[Fault]]:
    """The document and its lesser faults; raises CaseError if it cannot be read at all."""
    origin = Origin(file, [line.rstrip() for line in _without_oddities(text).split("\n")])
    for number, line in enumerate(origin.lines):
        if found := _UNPRINTABLE.search(line):
            message = f"the control character {found[0]!r} cannot stand in a case file"
            raise CaseError([Mark(origin, number, found.start()).fault(message, "Delete it.")])
    lines = _without_fence(list(origin.lines))
    is_json = (
        next((line for line in lines if line and not _is_remark(line)), "").lstrip()[:1] == "{"
    )
    if is_json:
        lines = ["" if _is_remark(line) else line for line in lines]
    cleaned = "\n".join(_without_tabs(line, is_json) for line in lines)
    if is_json:
        cleaned = _SURROGATES.sub(lambda pair: json.loads(f'"{pair[0]}"'), cleaned)
    composer = _Composer(yaml.parse(cleaned, _LOADER), origin)
    try:
        return composer.document(), composer.faults
    except yaml.MarkedYAMLError as error:
        raise CaseError([*composer.faults[:MOST_FAULTS], _syntax_fault(error, origin)]) from None


def _without_oddities(text: str) -> str:
    return _INVISIBLE.sub("", _ODD_SPACES.sub(" ", text))


def _without_fence(lines: list[str]) -> list[str]:
    """A case copied from a page may still have its ``` lines."""
    filled = [number for number, line in enumerate(lines) if line]
    for number in filled[:1] + filled[-1:]:
        if re.fullmatch(r"```\w*", lines[number]):
            lines[number] = ""
    return lines


def _is_remark(line: str) -> bool:
    return line.lstrip().startswith(("#", "//"))


def _without_tabs(line: str, is_json: bool) -> str:
    """A tab that indents is left for the parser to refuse: its width is anybody's guess."""
    content = line.lstrip()
    indent = 0 if is_json or content.startswith("#") else len(line) - len(content)
    return line[:indent] + line[indent:].replace("\t", " ")


class _Composer:
    def __init__(self, events: Iterator[Any], origin: Origin) -> None:
        self.faults: list[Fault] = []
        self._events, self._origin = events, origin
        self._anchors: dict[str, tuple[Node, int, int]] = {}  # with their count and height
        self._count = self._reached = 0

    def document(self) -> Node:
        root = Node(None, Mark(self._origin, 0, 0))
        for event in self._events:
            if isinstance(event, yaml.NodeEvent):
                node = self._node(event, 0)
                if root.value is not None and node.value is not None:
                    message = "a second document starts here"
                    raise CaseError([node.fault(message, "Remove the `---` line above it.")])
                root = root if node.value is None else node
        return root

    def _mark(self, event: Any) -> Mark:
        return Mark(self._origin, event.start_mark.line, event.start_mark.column)

    def _node(self, event: Any, depth: int) -> Node:
        mark = self._mark(event)
        if isinstance(event, yaml.AliasEvent):
            return self._alias(str(event.anchor), mark, depth)
        count, reached = self._count, self._reached
        self._reached = 0
        self._grow(mark, 1 + len(getattr(event, "value", "")) // _CHARACTERS_PER_VALUE, depth)
        if event.tag not in _PLAIN_TAGS:
            message = f"YAML tags such as {quoted(event.tag)} are not read"
            self.faults.append(mark.fault(message, "Remove it, or quote text that starts with !."))
        if isinstance(event, yaml.ScalarEvent):
            node = Node(_scalar(event), mark)
        elif isinstance(event, yaml.SequenceStartEvent):
            node = Node([self._node(item, depth + 1) for item in self._items()], mark)
        else:
            node = Node(self._mapping(depth), mark)
        if event.anchor:
            self._anchors[event.anchor] = node, self._count - count, self._reached - depth
        self._reached = max(self._reached, reached)
        return node

    def _alias(self, anchor: str, mark: Mark, depth: int) -> Node:
        if anchor not in self._anchors:
            remedy = suggestion(anchor, self._anchors, "Quote text that starts with *.")
            raise CaseError([mark.fault(f"no anchor {quoted(anchor)} is complete here", remedy)])
        node, count, height = self._anchors[anchor]
        self._grow(mark, count, depth + height)
        return node

    def _grow(self, mark: Mark, count: int, depth: int) -> None:
        self._count += count
        self._reached = max(self._reached, depth)
        if self._count > MOST_VALUES:
            message = f"with aliases written out, the file holds over {MOST_VALUES:,} values"
            raise CaseError([mark.fault(message, "Check for aliases of aliases.")])
        if depth > DEEPEST_DOCUMENT:
            message = f"the file is nested more than {DEEPEST_DOCUMENT} deep"
            raise CaseError([mark.fault(message, "Check its brackets and indentation.")])

    def _items(self) -> Iterator[Any]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield event

    def _mapping(self, depth: int) -> dict[str, Node]:
        own: dict[str, Node] = {}
        inherited: dict[str, Node] = {}
        for event in self._items():
            mark, key = self._mark(event), self._node(event, depth + 1)
            child = self._node(next(self._events), depth + 1)
            name = event.value.strip() if isinstance(event, yaml.ScalarEvent) else key.value
            if not isinstance(name, str):
                self.faults.append(mark.fault("a key must be a name", "Quote it."))
            elif name == "<<":
                inherited = self._inherited(child, mark) | inherited
            elif child.value is None and name[:1].isdigit() and _follows_digit_and_comma(mark):
                message = "a comma in a number is ambiguous: it may mark decimals or thousands"
                remedy = "Write a decimal point and no separators, as in 1.5 or 1500."
                self.faults.append(mark.fault(message, remedy))
            elif name in own and (first := own[name].key_mark):
                lines = f"on line {first.line + 1} and on line {mark.line + 1}"
                message = f"{quoted(name)} is given twice, {lines}"
                self.faults.append(mark.fault(message, "Rename or remove one of them."))
            else:
                own[name] = replace(child, key_mark=mark)
        return inherited | own

    def _inherited(self, node: Node, mark: Mark) -> dict[str, Node]:
        entries: dict[str, Node] = {}
        for source in reversed(node.value if isinstance(node.value, list) else [node]):
            if isinstance(source.value, dict):
                entries |= source.value
            else:
                self.faults.append(mark.fault("`<<` takes mappings", "Write <<: *anchor."))
        return entries


def _follows_digit_and_comma(mark: Mark) -> bool:
    return bool(re.fullmatch(r"\d,", mark.text[max(mark.column - 2, 0) : mark.column]))


def _scalar(event: Any) -> Any:
    text = event.value
    if event.style or event.tag == _TAG + "str":
        return text.strip()
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if _PADDED.fullmatch(text):  # stream 010 keeps its name; as a number it is read as ten
        return text
    if _INTEGER.fullmatch(text):
        return int(text)
    if _FLOAT.fullmatch(text) and isinstance(number := scalar(float(text)), float):
        return number
    curly = re.fullmatch("[“‘]([^“”‘’]*)[”’]", text)
    return curly[1] if curly else text


def _syntax_fault(error: yaml.MarkedYAMLError, origin: Origin) -> Fault:
    found = error.problem_mark or error.context_mark
    mark = Mark(origin, found.line, found.column) if found else Mark(origin, 0, 0)
    if tab := re.match(r" *\t", mark.text):
        message = "a tab indents this line, and YAML does not say how wide a tab is"
        return replace(mark, column=tab.end() - 1).fault(message, "Indent with spaces.")
    context, start = error.context or "", error.context_mark
    problem = f"the YAML cannot be read: {error.problem}"
    opened = Mark(origin, start.line, start.column) if start else mark
    if "flow" in context and re.search(r"\w\[$", mark.text[: mark.column + 1]):
        message = "within {...} or [...], YAML takes this bracket for the start of a list"
        return mark.fault(message, "Put the expression in quotes, as in 's.flow[A] >= 1'.")
    if "quoted" in context:
        return opened.fault(problem, "Close the quote; a backslash needs single quotes.")
    if "simple key" in context:
        return opened.fault(problem, "Write `key: value`, with a space after the colon.")
    if "flow" in context:
        remedy = f"Check the commas and brackets of what opens on line {opened.line + 1}."
        return (mark if mark.text else opened).fault(problem, remedy)
    if "mapping values" in problem:
        remedy = "Check the indentation, and a colon and space after the key on the line above. "
        return mark.fault(problem, remedy + "Quote text that holds a colon.")
    return mark.fault(problem, "Indent the keys of one mapping alike, and quote unusual text.")
