"""The node's YAML parameter files, in and out."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from quat_filters.errors import InputError, warn
from quat_filters.estimation.settings import all_declarations, unknown_parameter
from quat_filters.files.atomic import PathLike, replacing
from quat_filters.files.safe_yaml import read_yaml
from quat_filters.parameters import flatten, plain

_SECTION = "ros__parameters"
_ROS_ONLY = ("use_sim_time", "qos_overrides", "start_type_description_service", "diagnostic_updater")
_OUR_NODES = ("attitude_filter", "imu_filter")
_DECIMAL_COMMA = re.compile(r"[+-]?(0,\d+|\d+,(?!\d{3}$)\d+)([eE][+-]?\d+)?")  # but not 1,000


def read_config(path: PathLike) -> dict[str, Any]:
    """Return the checked parameters of a file that is keyed by any node's name or by `/**`, or is flat."""
    document = read_yaml(Path(path))
    try:
        return dict(_checked(_parameters(document)))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def write_config(
    path: PathLike,
    values: Mapping[str, Any],
    comment: str = "",
    inputs: Iterable[PathLike] = (),
    stddevs: Mapping[str, ArrayLike] | None = None,
) -> None:
    """Write a parameter file that the node loads under any name. None of `inputs` is ever overwritten."""
    with replacing(path, inputs) as draft:
        draft.write_text(config_text(values, comment, stddevs), encoding="utf-8")


def config_text(values: Mapping[str, Any], comment: str = "", stddevs: Mapping[str, ArrayLike] | None = None) -> str:
    """Return a parameter file's text, with each value's description and, where it has one, standard deviation."""
    printable = ("".join(letter for letter in line if letter.isprintable()) for line in comment.splitlines())
    lines = [*(f"# {line}".rstrip() for line in printable), "/**:", f"  {_SECTION}:{'' if values else ' {}'}"]
    for name, value in _checked(flatten(values)):
        declared = all_declarations()[name]
        lines.append(f"    # {declared.description}{f' ({declared.unit})' if declared.unit else ''}")
        lines.append(f"    {config_line(name, value)}")
        if stddevs and name in stddevs:
            lines[-1] += f"  # standard deviation {', '.join(f'{each:.2g}' for each in np.ravel(stddevs[name]))}"
    return "\n".join(lines) + "\n"


def config_line(name: str, value: Any) -> str:
    """Return one parameter as YAML. It gets its declared type, as ROS takes no integer for a double."""
    return f"{name}: {_as_yaml(plain(all_declarations()[name].check(name, value)))}"


def _as_yaml(value: Any) -> str:
    """PyYAML would do, but the node has only ROS and NumPy."""
    if isinstance(value, list):
        return f"[{', '.join(map(_as_yaml, value))}]"
    if isinstance(value, str):
        escaped = (each if each.isprintable() and each not in '"\\' else f"\\U{ord(each):08x}" for each in value)
        return f'"{"".join(escaped)}"'
    if isinstance(value, float):  # YAML 1.1 reads 1e-05 as text, and 1.0e-05 as a number.
        return ".nan" if math.isnan(value) else re.sub(r"^(-?\d+)e", r"\1.0e", repr(value))
    return str(value).lower()


def _parameters(document: Any) -> dict[str, Any]:
    if document is None:
        warn("A config file holds no parameters.")
        return {}
    if not isinstance(document, dict):
        raise InputError("This is no parameter file. It should hold lines of 'name: value'.")
    sections = dict(_sections(document))
    if not sections:
        return flatten(document)
    for name in flatten(document):
        if _SECTION not in name.lower() and name.rpartition(".")[2] in all_declarations():
            raise InputError(f"'{name}' stands outside '{_SECTION}', where ROS does not read it. Indent it further.")
    values: dict[str, Any] = {}
    named = [node for node in sections if not node.endswith("*")]
    for node in sections:
        if node not in named:  # Among several nodes, a wildcard may hold the others' parameters too.
            values |= {name: value for name, value in sections[node].items() if len(named) < 2 or _is_ours(name)}
    return values | (sections[_our_node({node: sections[node] for node in named})] if named else {})


def _sections(mapping: Mapping[str, Any], node: str = "") -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield each node's name and parameters. Namespaces may be nested keys."""
    for key, value in mapping.items():
        if key.lower() == _SECTION:
            if not isinstance(value, dict | None):
                raise InputError(f"'{_SECTION}' should hold lines of 'name: value'.")
            yield node, flatten(value or {})
        elif isinstance(value, dict):
            yield from _sections(value, f"{node}/{key.strip('/')}")


def _our_node(sections: Mapping[str, Mapping[str, Any]]) -> str:
    """Find the attitude filter in a file that a whole robot shares: by its parameters, then by its name."""
    if len(sections) == 1:
        return next(iter(sections))
    fitting = [node for node, values in sections.items() if all(map(_is_ours, values)) and any(_checkable(values))]
    called_so = [node for node in sections if any(name in node.lower() for name in _OUR_NODES)]
    for candidates in (called_so, [node for node in called_so if node in fitting], fitting):
        if len(candidates) == 1:
            return candidates[0]
    raise InputError(f"It is not clear which of {', '.join(sections)} is the filter. Give it a file of its own.")


def _is_ours(name: str) -> bool:
    return name.lower() in all_declarations() or not any(_checkable([name]))


def _checkable(names: Iterable[str]) -> Iterator[str]:
    return (name for name in names if name.lower().partition(".")[0] not in _ROS_ONLY)


def _checked(values: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for written in _checkable(values):
        name, value = written.lower(), values[written]
        if name not in all_declarations():
            raise InputError(unknown_parameter(written))
        if name != written:
            warn(f"'{written}' is read as '{name}'. A ROS node needs it in lower case.")
        declared = all_declarations()[name]
        if isinstance(declared.default, float) and isinstance(value, str) and _DECIMAL_COMMA.fullmatch(value):
            value = value.replace(",", ".")
            warn(f"'{name}' is read as {value}. A ROS node needs a decimal point.")
        yield name, plain(declared.check(name, value))
