"""The manual's links lead somewhere, and the modules that it names import."""

import re
from importlib import import_module
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_to_a_file_and_a_heading(page):
    broken = []
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(f"{name}#{anchor}")
    assert broken == []


@pytest.mark.parametrize(
    ("module", "name"),
    [
        ("planning.legality", "legal_moves"),
        ("planning.legality", "check_plan"),
        ("model.swarm", "Phase"),
        ("model.vehicle", "VehicleState"),
        ("simulation.vehicle", "Vehicle"),
    ],
)
def test_a_released_name_still_imports(module, name):
    assert hasattr(import_module(f"uav_deploy_ros.{module}"), name)
