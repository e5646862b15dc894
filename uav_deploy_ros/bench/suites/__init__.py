"""One module for each suite. An underscore in its name is a hyphen on the command line."""

import ast
import pkgutil
from collections.abc import Callable, Iterable
from importlib import import_module, resources
from typing import cast

from uav_deploy_ros.bench import Bench, Results
from uav_deploy_ros.model.errors import InputError


def suites() -> dict[str, str]:
    """Each suite's name and what it measures, read without importing it."""
    found = {}
    for module in pkgutil.iter_modules(__path__):
        if not module.name.startswith("_"):
            source = resources.files(__name__).joinpath(f"{module.name}.py").read_text("utf-8")
            about = ast.get_docstring(ast.parse(source)) or ""
            found[module.name.replace("_", "-")] = about.partition("\n")[0]
    return found


def load_suite(name: str) -> Callable[[Bench], Iterable[Results]]:
    """The `run` function of a suite."""
    if name not in (names := suites()):
        raise InputError(f"there is no suite {name!r}; use one of {', '.join(names)}")
    module = import_module(f"{__name__}.{name.replace('-', '_')}")
    return cast(Callable[[Bench], Iterable[Results]], module.run)
