"""Describe the public surface, one fact to a line. A later version may add lines, and must keep them all.

test/release/surface.txt is what this printed for the latest release. Run it again only when making a release.
"""

import argparse
import dataclasses
import importlib
import inspect
import pkgutil
import re
from pathlib import Path

import quat_filters as qf
from quat_filters import simulation
from quat_filters.cli import main
from quat_filters.estimation.settings import Settings, all_declarations
from quat_filters.filters import FILTERS
from quat_filters.parameters import plain

ROOT = Path(qf.__file__).parents[1]
CHOUKROUN = ["additive.ChoukrounParameters", "adaptive_qkf.AdaptiveQkfParameters"] + [
    f"{kind}{method}"
    for kind in ("qkf.Qkf", "aekf.Aekf", "adaptive_qkf.AdaptiveQkf")
    for method in (".align", ".propagate", ".add_vector")
]
GEOMETRY = [
    "baselines.attitude_from_differences",
    "gauss_newton.converge",
    "gauss_newton.solution_covariance",
    "quest.quest",
]
STATUS = ["aligned", "settled", "heading_aligned", "heading_source", "at_rest", "disturbed", "magnetic_north"]


def surface():
    return [*names(), *values(), *flags(), *parameters(), *files()]


def names():
    paths = [*qf.__all__, *(f"Estimator.{name}" for name in vars(qf.Estimator) if not name.startswith("_"))]
    paths += [f"simulation.{name}" for name in simulation.__all__]
    paths += [f"filters.{path}" for path in CHOUKROUN] + [f"geometry.{path}" for path in GEOMETRY]
    for path in paths:
        found = pkgutil.resolve_name(f"quat_filters.{path}")
        yield f"name {path}"
        if callable(found) and not path.startswith("Input"):
            yield from arguments(path, inspect.signature(found).parameters.values())
    yield from (f"filter {name}" for name in FILTERS)
    yield from (f"scenario {name}" for name in simulation.SCENARIOS)


def arguments(path, found):
    required = [each.name for each in found if each.default is each.empty and "VAR" not in each.kind.name]
    yield f"call {path} needs ({', '.join(required)})"
    for place, each in enumerate(found):
        where = place if each.kind is each.POSITIONAL_OR_KEYWORD else each.kind.name.lower()
        default = f" = {each.default!r}" if isinstance(each.default, str | int | float | None) else ""
        yield f"call {path} takes {where}: {each.name}{default}"


def values():
    """Name the attributes of what the calls return."""
    estimator = qf.Estimator("madgwick")
    state = [estimator.add_imu(count / 100, (0, 0, 0), (0, 0, 9.81)) for count in range(200)][-1]
    event = estimator.events[0]
    for kind, found, attributes in (
        ("state", state, ["quat", "covariance", "gyro_bias", "status"]),
        ("status", state.status, STATUS),
        ("event", event, ["t", "source", "kind", "message", "count", "is_fault"]),
    ):
        yield from (f"attribute {kind}.{name}" for name in attributes if hasattr(found, name))
    yield from (f"event {kind.name.lower()}" for kind in importlib.import_module(type(event).__module__).Kind)


def flags():
    for command in main.COMMANDS:
        (commands,) = main._parser(command)._subparsers._group_actions
        actions = commands.choices[command]._actions
        yield f"command {command} needs ({', '.join(each.dest for each in actions if each.required)})"
        for action in actions:
            takes = {0: "alone", None: "with a value"}.get(action.nargs, f"with values, {action.nargs}")
            for flag in action.option_strings or [action.dest]:
                yield f"flag {command} {flag} {takes}{', repeated' * isinstance(action, argparse._AppendAction)}"
                yield from (f"flag {command} {flag} {choice}" for choice in action.choices or ())


def parameters():
    """A filter's own defaults are its tuning, which may improve. The common ones are part of the promise."""
    settings = Settings.of({})
    groups = settings.estimation, settings.calibration, settings.publishing
    in_effect = {name: value for group in groups for name, value in dataclasses.asdict(group).items()}
    for name, declared in all_declarations().items():
        default = plain(in_effect.get(name, declared.default))
        yield f"parameter {name}: {type(default).__name__}" + f" = {default!r}" * ("." not in name)


def files():
    for path in sorted([*ROOT.glob("launch/*.launch.py"), *ROOT.glob("config/**/*.*")]):
        yield f"file {path.relative_to(ROOT)}"
    yield from (
        f"executable {name}" for name in re.findall(r'"([-\w]+) = quat_filters', (ROOT / "setup.py").read_text())
    )


if __name__ == "__main__":
    print("\n".join(surface()))
