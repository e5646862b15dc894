"""Rules of the layout that import-linter cannot hold."""

import ast
import re
import sys
from collections import Counter, defaultdict
from importlib.metadata import packages_distributions
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "uav_deploy_ros"
TEXTS = {path.relative_to(PACKAGE).as_posix(): path.read_text() for path in PACKAGE.rglob("*.py")}
TREES = {name: ast.parse(text) for name, text in TEXTS.items()}
CLASSES = [
    (name, node)
    for name, tree in TREES.items()
    for node in tree.body
    if isinstance(node, ast.ClassDef)
]


def files_with(pattern):
    return {name for name, text in TEXTS.items() if re.search(pattern, text)}


def test_no_folder_but_the_commands_has_over_22_modules():
    folders = Counter(name.rpartition("/")[0] for name in TEXTS)
    assert {name for name, count in folders.items() if count > 22} <= {"cli"}


def test_no_two_public_classes_share_a_name():
    homes = defaultdict(list)
    for file, node in CLASSES:
        homes[node.name].append(file)
    assert {n: files for n, files in homes.items() if len(files) > 1 and n[0] != "_"} == {}


def test_a_named_number_has_one_value():
    values = defaultdict(set)
    for tree in TREES.values():
        for node in tree.body:
            match node:
                case ast.Assign([ast.Name(name)], ast.Constant(int() | float() as value)):
                    values[name.lstrip("_")].add(value)
    del values["FORMAT_VERSION"]  # Each format has its own.
    assert {name: found for name, found in values.items() if len(found) > 1} == {}


def test_no_class_overrides_a_private_method():
    by_name = {node.name: node for _, node in CLASSES}

    def private(node):
        methods = (each.name for each in node.body if isinstance(each, ast.FunctionDef))
        return {name for name in methods if re.match("_[^_]", name)}

    def inherited(node):
        bases = (by_name.get(ast.unparse(base).split("[")[0]) for base in node.bases)
        return {name for base in bases if base for name in private(base) | inherited(base)}

    assert [node.name for _, node in CLASSES if private(node) & inherited(node)] == []


def test_only_the_world_is_made_from_the_link_range_key():
    readers = {
        name
        for name, tree in TREES.items()
        if any(getattr(node, "attr", "") == "link_range_m" for node in ast.walk(tree))
    }
    assert readers == {"mission/site/derive.py"}


def test_nothing_outside_the_kinds_looks_at_a_missions_plan():
    assert {name.split("/")[0] for name in files_with(r"mission\.plan\b")} == {"kinds"}


def test_every_library_and_message_package_is_declared():
    imported = {
        (node.module if isinstance(node, ast.ImportFrom) else alias.name).split(".")[0]
        for tree in TREES.values()
        for node in ast.walk(tree)
        if isinstance(node, ast.Import | ast.ImportFrom)
        for alias in node.names
    } - {*sys.stdlib_module_names, PACKAGE.name}
    used = imported | set(re.findall(r'"(\w+_(?:msgs|srvs|interfaces))/', "".join(TEXTS.values())))
    listed = (PACKAGE.parent / name for name in ("requirements.txt", "setup.cfg", "package.xml"))
    text = "\n".join(path.read_text() for path in listed).lower()
    declared = set(re.findall(r"(?m)(?:^ *|_depend>)([\w-]+)", text))
    homes = packages_distributions()
    names = {name: {name, *map(str.lower, homes.get(name, ()))} for name in used}
    assert [name for name in used if declared.isdisjoint(names[name])] == []
