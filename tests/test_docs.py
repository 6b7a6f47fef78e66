"""The commands and snippets of the manual work as typed, but for their horizons."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tomllib

import pytest

from flows.cli import build_parser
from tests.support import ROOT
from twolevel import Settings, load_study

PAGES = {path.stem: path for path in (ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md")))}
#: These need a cluster or several minutes. tests/flows and tests/report run them in small.
PARSED_ONLY = {"cluster", "first-cluster", "paper"}
#: The horizons of the pages, and what runs in their place. Six days are too many for HiGHS whole.
SHORTER = {
    r"(?m)^(twolevel init (\S+))$": r"\1\nsed -i.whole 's/^# years = .*/days = 6/' \2",
    r"(?m)^days = \[.*\]$": "days = [6]",
    r"\bdays=\[\d+, \d+\]": "days=[1, 2]",
    r"\b24 \* \d+": "24",
}
#: Starting a worker takes longer than these solves. The README's snippet has one for each core.
ONE_CORE = "import dask.system; dask.system.CPU_COUNT = 1\n"


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```$", PAGES[page].read_text(), re.DOTALL | re.MULTILINE)


def shortened(text):
    for horizon, shorter in SHORTER.items():
        text = re.sub(horizon, shorter, text)
    return text


def having(*languages):
    return [page for page in PAGES if any(kind in languages for kind, _ in blocks(page))]


@pytest.mark.parametrize(
    "page", [p for p in having("sh", "python") if p not in {*PARSED_ONLY, "extending"}]
)
def test_a_page_runs_from_top_to_bottom(page, tmp_path):
    shutil.copytree(ROOT / "tests" / "stored" / "result-1", tmp_path / "DIR")
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    environment = os.environ | {"PATH": path}
    for language, typed in blocks(page):
        text = shortened(typed)
        if language == "toml" and text.startswith("[sweep]"):
            (tmp_path / "sweep.toml").write_text(text)
        if language not in ("sh", "python") or text.startswith("make "):
            continue
        if language == "python" and "flows" in text and page != "README":
            text = ONE_CORE + text
        command = ["sh", "-ec", text] if language == "sh" else [sys.executable, "-c", text]
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=400
        )
        assert done.returncode == 0, f"{text}\n{done.stderr}"
        assert "Traceback" not in done.stderr


@pytest.mark.parametrize("page", sorted(PARSED_ONLY))
def test_the_other_commands_have_real_flags(page):
    shell = "\n".join(text for language, text in blocks(page) if language == "sh")
    commands = re.findall(r"(?:^| )twolevel (\w+ .*)", shell, re.MULTILINE)
    assert commands
    for command in commands:
        build_parser().parse_args(shlex.split(command, comments=True))


@pytest.mark.parametrize("page", having("toml"))
def test_fragments_of_a_study_fit_the_schema(page):
    for language, text in blocks(page):
        if language == "toml" and "sweep" not in (tables := tomllib.loads(text)):
            changes = {f"{name}.{key}": v for name in tables for key, v in tables[name].items()}
            load_study("hospital", changes)


def test_the_table_of_settings_is_complete():
    table = PAGES["commands"].read_text().split("## Settings")[1].split("\n## ")[0]
    documented = dict(re.findall(r"^\| `(\w+)` \| `?([\w.]+)`? \|", table, re.MULTILINE))
    assert documented == {name: str(value).lower() for name, value in Settings()}


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", PAGES[page].read_text()):
        target = PAGES[page].parent / file if file else PAGES[page]
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in {re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings}


def test_the_worked_example_adds_a_kind_of_equipment(tmp_path):
    for part in ("twolevel", "flows", "tests"):
        shutil.copytree(ROOT / part, tmp_path / part)
    (_, module), (_, test), _ = blocks("extending")
    kinds = tmp_path / "twolevel/cogen/equipment"
    (kinds / "heat_engine.py").write_text(module)
    listing = (kinds / "__init__.py").read_text()
    (kinds / "__init__.py").write_text(
        listing.replace("_MODULES = (", '_MODULES = ("heat_engine",')
    )
    saving = """
def test_it_is_saved_and_drawn(tmp_path):
    from twolevel import Plan
    engine = {"kind": "heat_engine", "max_units": 1, "unit_cost": 0, "max_kw": 2, "efficiency": 0.5}
    best(tiny([5], [0], {"e": engine, "b": boiler()})).save(tmp_path)
    assert Plan.load(tmp_path).schedule.output_kw["e"] == approx([2])
    assert "2 kW heat engine" in (tmp_path / "report.html").read_text()
"""
    (tmp_path / "test_it.py").write_text(test + saving)
    command = [sys.executable, "-m", "pytest", "-q", "test_it.py", f"--basetemp={tmp_path}/tmp"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=400)
    assert "2 passed" in done.stdout, done.stdout


def test_the_worked_example_adds_a_block_solver(tmp_path):
    for part in ("twolevel", "tests"):
        shutil.copytree(ROOT / part, tmp_path / part, ignore=shutil.ignore_patterns("stored"))
    solvers = tmp_path / "twolevel/method/refine/solvers"
    (solvers / "rounding_down.py").write_text(blocks("extending")[2][1])
    (line,) = re.findall(r"`(_solver\(.*?\),)`", PAGES["extending"].read_text())
    first, listing = '_solver("rounding", "rounding"),', (solvers / "__init__.py").read_text()
    (solvers / "__init__.py").write_text(listing.replace(first, first + line))
    script = """
from tests.support import plan_here, random_instance
print([action.name for action in plan_here(random_instance(3), gap=0.002).record.actions])
"""
    command, here = [sys.executable, "-c", script], os.environ | {"PYTHONPATH": str(tmp_path)}
    done = subprocess.run(command, cwd=tmp_path, env=here, capture_output=True, text=True)
    assert "improve by rounding-down" in done.stdout, done.stderr
