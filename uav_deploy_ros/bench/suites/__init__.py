"""One module for each suite. An underscore in its name is a hyphen on the command line."""

import ast
import pkgutil
from collections.abc import Callable, Iterable
from importlib import import_module, resources
from typing import cast

from uav_deploy_ros.bench import Bench, Results
from uav_deploy_ros.model.errors import InputError


def _modules() -> dict[str, str]:
    """The module of each suite, by the suite's name."""
    found = pkgutil.walk_packages(__path__, f"{__name__}.")
    names = {each.name.rpartition(".")[2]: each.name for each in found if not each.ispkg}
    return {name.replace("_", "-"): names[name] for name in sorted(names) if name[0] != "_"}


def suites() -> dict[str, str]:
    """Each suite's name and what it measures, read without importing it."""
    found = {}
    for name, module in _modules().items():
        package, _, stem = module.rpartition(".")
        source = resources.files(package).joinpath(f"{stem}.py").read_text("utf-8")
        found[name] = (ast.get_docstring(ast.parse(source)) or "").partition("\n")[0]
    return found


def load_suite(name: str) -> Callable[[Bench], Iterable[Results]]:
    """The `run` function of a suite."""
    if name not in (modules := _modules()):
        raise InputError(f"there is no suite {name!r}; use one of {', '.join(modules)}")
    return cast(Callable[[Bench], Iterable[Results]], import_module(modules[name]).run)
