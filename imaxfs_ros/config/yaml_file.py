"""Reads parameters from YAML: the node's `ros__parameters` files, or plain `name: value` lines."""

from __future__ import annotations

import fnmatch
import os
import re
from collections.abc import Iterator
from pathlib import Path

import yaml

from . import Config
from .parameter import ParameterError, unknown_name
from .text_file import UNDECODED, read_text

NODE_NAME = "imaxfs"
MAX_BYTES = 2**20

_SECTION_KEY = "ros__parameters"
_DECLARED_BY_ROS = ("use_sim_time", "qos_overrides", "start_type_description_service")
_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_MAX_NAMESPACE_DEPTH = 16


def read_parameters(path: str | os.PathLike[str]) -> dict[str, object]:
    """The parameters that the file sets, each one checked."""
    try:
        text = read_text(Path(path), MAX_BYTES)
    except ValueError as error:
        raise ParameterError(str(error)) from None
    values: dict[str, object] = {}
    try:
        for section in _sections_for_node(_document(text)):
            for name, key, value in _entries(section):
                if name.split(".")[0] not in _DECLARED_BY_ROS:
                    values[name] = _value(name, key, value)
    except ParameterError as error:
        raise ParameterError(f"{path}, {error}") from None
    return values


def _at(node: yaml.Node, cause: object) -> ParameterError:
    return ParameterError(f"line {node.start_mark.line + 1}: {cause}")


def _document(text: str) -> yaml.Node | None:
    # The node tree keeps line numbers, repeated keys and each value's spelling, which safe_load loses.
    text = re.sub(r"(?m)[ \t]+$", "", text)
    if pasted := re.search(r"(?m)^(\xa0|[ \w/*.]*:?\xa0)", text):
        line = text.count("\n", 0, pasted.start()) + 1
        raise ParameterError(f"line {line}: YAML does not allow a no-break space here; use a plain one")
    try:
        documents = [node for node in yaml.compose_all(text, yaml.SafeLoader) if not _is_empty(node)]
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        cause = (
            "YAML does not allow a tab here; use spaces" if "'\\t'" in str(error.problem) else error.problem
        )
        raise ParameterError(f"line {line}: {cause}") from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise ParameterError(f"line {line}: YAML does not allow the control character here") from None
    except RecursionError:
        raise ParameterError("line 1: nested too deeply for a parameter file") from None
    if len(documents) > 1:
        raise _at(documents[1], "a second YAML document starts here; keep one")
    return documents[0] if documents else None


def _is_empty(node: yaml.Node) -> bool:
    return bool(node.tag == "tag:yaml.org,2002:null")


def _entries(node: yaml.Node) -> Iterator[tuple[str, yaml.Node, yaml.Node]]:
    if _is_empty(node):
        return
    if not isinstance(node, yaml.MappingNode):
        raise _at(node, "expected `name: value` lines, with a space after each colon")
    lines: dict[str, int] = {}
    for key, value in node.value:
        if not isinstance(key, yaml.ScalarNode):
            raise _at(key, "expected a name")
        if key.value in lines:
            raise _at(key, f"{key.value!r} is already set on line {lines[key.value]}")
        lines[key.value] = key.start_mark.line + 1
        yield key.value, key, value


def _sections_for_node(root: yaml.Node | None) -> list[yaml.Node]:
    """The mappings that hold this node's parameters, those for all nodes first so that its own win."""
    if root is None:
        return []
    if all(
        isinstance(value, yaml.ScalarNode) or name in _DECLARED_BY_ROS for name, _, value in _entries(root)
    ):
        return [root]
    sections = list(_sections(root, ()))
    shared: list[tuple[str, yaml.Node]] = []
    own: list[tuple[str, yaml.Node]] = []
    for name, section in sections:
        last = name.rpartition("/")[2] or "*"
        if fnmatch.fnmatchcase(NODE_NAME, last):
            (own if last == NODE_NAME else shared).append((name, section))
    if not own:
        # The node may run under another name. Its section is then the one made of our parameters.
        own = [entry for entry in sections if entry not in shared and _is_ours(entry[1])]
    if not shared and not own:
        if len(sections) != 1:
            raise _at(root, f"no section for the node {NODE_NAME!r} or for '/**'")
        own = sections
    if len(own) > 1:
        raise _at(own[1][1], f"both {own[0][0]!r} and {own[1][0]!r} could be meant; keep one in the file")
    return [section for _, section in shared + own]


def _is_ours(section: yaml.Node) -> bool:
    known = [name in Config.parameters() for name, _, _ in _entries(section)]
    return 2 * sum(known) > len(known)


def _sections(node: yaml.Node, names: tuple[str, ...]) -> Iterator[tuple[str, yaml.Node]]:
    for name, key, value in _entries(node):
        if name == _SECTION_KEY:
            yield "/".join(names), value
        elif isinstance(value, yaml.MappingNode) and len(names) < _MAX_NAMESPACE_DEPTH:
            yield from _sections(value, (*names, name))
        elif name in Config.parameters() and not isinstance(value, yaml.ScalarNode):
            raise _at(key, f"{name} takes a single value")
        else:
            raise _at(
                key, f"{name!r} is not under a `{_SECTION_KEY}:` key; check that spelling and the indentation"
            )


def _value(name: str, key: yaml.Node, node: yaml.Node) -> object:
    declared = Config.parameters().get(name)
    if declared is None:
        raise _at(key, unknown_name(name, Config.parameters()))
    if not isinstance(node, yaml.ScalarNode):
        raise _at(key, f"{name} takes a single value")
    text = "" if _is_empty(node) else node.value
    if UNDECODED in text:
        raise _at(key, f"the value of {name} is in an unknown encoding; save the file as UTF-8")
    value: object = text
    if isinstance(declared.default, bool):
        value = _TRUTH.get(text.lower(), text)
    elif not isinstance(declared.default, str) and re.fullmatch(r"[-+]?0\d+", text):
        raise _at(key, f"ROS reads {text} as an octal number; write {name} without the leading zero")
    try:
        return declared.checked(value)
    except ParameterError as error:
        raise _at(key, error) from None
