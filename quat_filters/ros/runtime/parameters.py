"""ROS parameters from the package's declarations."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from rcl_interfaces.msg import FloatingPointRange, ParameterDescriptor, SetParametersResult

from quat_filters.errors import InputError, suggestion
from quat_filters.parameters import Declaration, plain

_ROS_OWN = ("use_sim_time", "start_type_description_service", "qos_overrides.", "diagnostic_updater.")


class ListDeclaration(Declaration):
    """A list of any length, of text or of numbers as its default is."""

    def check(self, name: str, value: Any) -> Any:
        if not isinstance(value, Sequence) or isinstance(value, str):
            raise InputError(f"Parameter '{name}' must be {self.expected()}, not {value!r:.80}.")
        return [Declaration(self.default[0], self.description, self.unit).check(name, item) for item in value]

    def expected(self) -> str:
        return "a list of names" if isinstance(self.default[0], str) else f"a list of numbers ({self.unit})"


def given_values(
    node: Any, known: Mapping[str, Declaration], explain: Callable[[str], str] | None = None
) -> dict[str, Any]:
    """Return what the user set, checked. A name that is not known gets a warning, which `explain` may word."""
    # rclpy has no public way to see a parameter that was given and is not declared, as a misspelt one is.
    overrides = {name: parameter.value for name, parameter in node._parameter_overrides.items()}
    for name in overrides:
        if name not in known and not name.startswith(_ROS_OWN):
            fault = explain(name) if explain else f"There is no parameter '{name}'.{suggestion(name, known)}"
            node.get_logger().warning(f"{fault} The value is ignored.")
    return {name: plain(known[name].check(name, value)) for name, value in overrides.items() if name in known}


def warn_of_idle_files(node: Any, arguments: Sequence[str]) -> None:
    for flag, path in itertools.pairwise(arguments):
        if flag == "--params-file" and not (node._parameter_overrides and _may_address(Path(path), node.get_name())):
            name = node.get_fully_qualified_name()
            node.get_logger().warning(f"{path} has nothing for this node. Key its parameters by /** or by {name}.")


def declare(node: Any, declared: Mapping[str, Declaration], given: Mapping[str, Any]) -> None:
    """Show the parameters to the ROS tools, with their values, descriptions and limits."""
    entries = [(name, given.get(name, plain(each.default)), _descriptor(each)) for name, each in declared.items()]
    for name in filter(node.has_parameter, declared):  # as with automatically_declare_parameters_from_overrides
        node.undeclare_parameter(name)
    node.declare_parameters("", entries, ignore_override=True)


def declare_all(node: Any, declared: Mapping[str, Declaration]) -> dict[str, Any]:
    """Declare the parameters, and return every value."""
    given = given_values(node, declared)
    declare(node, declared, given)
    return {name: each.default for name, each in declared.items()} | given


def on_change(node: Any, declared: Mapping[str, Declaration], apply: Callable[[dict[str, Any]], None]) -> None:
    """Pass changes of tunable parameters to `apply`. An InputError from it refuses them, with its message."""

    def changed(parameters: list[Any]) -> Any:
        try:
            if values := {each.name: each.value for each in parameters if each.name in declared}:
                apply({name: plain(declared[name].check(name, value)) for name, value in values.items()})
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    node.add_on_set_parameters_callback(changed)


def _may_address(file: Path, node_name: str) -> bool:
    """Whether a key in the file ends in the node's name or a wildcard. ROS skips other nodes' keys in silence."""
    key = rf"""^[^#\n]*(\*|\b{node_name})["']?\s*:"""
    return not file.is_file() or re.search(key, file.read_text(errors="replace"), re.MULTILINE) is not None


def _descriptor(declared: Declaration) -> Any:
    is_float = isinstance(declared.default, float)
    descriptor = ParameterDescriptor(
        description=declared.description,
        additional_constraints=declared.expected(),
        read_only=not declared.tunable,
        dynamic_typing=declared.tunable and isinstance(declared.default, (float, tuple)),  # so that 1 does for 1.0
    )
    if is_float and math.isfinite(declared.default + declared.low + declared.high):
        limits = FloatingPointRange(from_value=float(declared.low), to_value=float(declared.high))
        descriptor.floating_point_range = [limits]
    return descriptor
