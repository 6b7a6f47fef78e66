import os
import shutil

import pytest

from tests.cogen.parts import battery, best, generator, solar
from tests.report.pages import HOSTILE
from tests.support import changed, plan_here, tiny
from twolevel.cogen.study.file import load_study
from twolevel.cogen.study.instance import read_instance


@pytest.fixture(scope="session")
def plan():
    """Nine synthetic days, by the default method, which leaves the fullest record."""
    return plan_here(read_instance(load_study("office", {"site.days": 9})), gap=0.05)


@pytest.fixture(scope="session")
def hostile_plan():
    script, tex = HOSTILE
    equipment = {script: generator(unit_cost=1), tex: battery(unit_cost=1), "sun": solar()}
    instance = tiny(
        [5, 25, 5, 5],
        equipment=equipment,
        start="2017-01-01T22",
        series={"sun_yield": [0, 0, 2, 0]},
        export_limit_kw=4,
        export_per_kwh=0.1,
    )
    return best(changed(instance, {"site.loads": script.replace("/", "") + ".csv"}))


@pytest.fixture(scope="session")
def browser():
    def unavailable(reason):
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)

    if (path := shutil.which("chromium") or shutil.which("chromium-browser")) is None:
        unavailable("there is no chromium on PATH")
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        unavailable("playwright is not installed")
    return sync_playwright, path


@pytest.fixture(scope="module")
def chromium(browser):
    """For one module, since Playwright keeps an event loop running in this thread."""
    start, path = browser
    with start() as playwright:
        launched = playwright.chromium.launch(executable_path=path)
        yield launched
        launched.close()
