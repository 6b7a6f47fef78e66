"""Reports in a real browser, with every request refused."""

import csv
import json
from contextlib import contextmanager

import pytest

from tests.report.pages import HEADER, HOSTILE
from twolevel.report import write_sweep_report

#: For each chart, how many pixels of its canvases have a colour that is no shade of grey.
_COLOURED = """() => {
  const canvases = (root) => [...root.querySelectorAll("*")].flatMap(
    (node) => node.tagName == "CANVAS" ? [node] : node.shadowRoot ? canvases(node.shadowRoot) : []);
  const coloured = (canvas) => {
    const {data} = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    let count = 0;
    for (let at = 0; at < data.length; at += 4) {
      const rgb = [data[at], data[at + 1], data[at + 2]];
      count += data[at + 3] > 50 && Math.max(...rgb) - Math.min(...rgb) > 40;
    }
    return count;
  };
  return Object.fromEntries([...document.querySelectorAll(".chart")].map(
    (chart) => [chart.id, canvases(chart).reduce((sum, canvas) => sum + coloured(canvas), 0)]));
}"""


@contextmanager
def opened(chromium, folder):
    url, troubles = (folder / "report.html").as_uri(), []

    def guard(route):
        if route.request.url == url:
            return route.continue_()
        troubles.append(f"requested {route.request.url}")
        return route.abort()

    with chromium.new_context(offline=True) as context:
        page = context.new_page()
        page.route("**/*", guard)
        page.on("console", lambda m: m.type in ("error", "warning") and troubles.append(m.text))
        page.on("pageerror", lambda error: troubles.append(str(error)))
        page.on("dialog", lambda dialog: (troubles.append("a dialog"), dialog.dismiss()))
        page.goto(url)
        page.wait_for_selector("body[data-drawn]", timeout=90_000)
        page.evaluate("Promise.all([...Bokeh.index].map((view) => view.ready))")
        yield page
    assert troubles == []


def figure_in(text):
    digits = "".join(c for c in text.replace("\N{MINUS SIGN}", "-") if c in "-.0123456789")
    return float(digits)


def test_the_charts_are_drawn_and_the_numbers_are_the_summarys(chromium, plan, tmp_path):
    plan.save(tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text())
    comparison = summary["comparison"]
    expected = {
        "cost": (summary["cost"], 0.5),
        "gap": (100 * summary["gap"], 0.005),
        "capital": (comparison["plan"]["capital"], 0.5),
        "saving": (comparison["cash_flow"][1], 0.5),
        "payback": (comparison["payback_years"], 0.05),
        "net_present_value": (comparison["net_present_value"], 0.5),
    }
    with opened(chromium, tmp_path) as page:
        for key, (value, rounding) in expected.items():
            assert figure_in(page.inner_text(f"#{key}")) == pytest.approx(value, abs=rounding)
        assert f"less than ${summary['lower_bound']:,.0f}," in page.inner_text("#proof")
        rows = [row.split("\t") for row in page.locator("#purchases tbody tr").all_inner_texts()]
        bought = {name: units for name, units in summary["design"].items() if units}
        assert {row[0]: int(row[2]) for row in rows[:-1]} == bought
        coloured = page.evaluate(_COLOURED)
        assert set(coloured) == {f"chart-{name}" for name in plan.figures()}
        blank = [name for name, pixels in coloured.items() if pixels < 30]
        titles = {page.get_attribute(f"#{name}", "aria-label") for name in blank}
        assert titles <= {"Power bought"}  # whose profiles are black


def test_names_stay_text_in_a_plans_page_and_charts(chromium, hostile_plan, tmp_path):
    hostile_plan.save(tmp_path)
    with opened(chromium, tmp_path) as page:
        assert all(name in page.inner_text("#purchases") for name in HOSTILE)
        assert "onerror" in page.title()
        assert page.locator("img").count() == 0
        assert page.locator("#chart-whole_power").get_by_text("</script><img").count() == 1


def test_names_stay_text_in_a_sweeps_page_and_charts(chromium, tmp_path):
    script, tex = HOSTILE
    with (tmp_path / "results.csv").open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["study", "$$x$$", *HEADER.replace(".a", f".{script}").split(",")])
        for study in (script, "$$y$$"):
            writer.writerows([study, v, "feasible", 1, 9, "", 0, 0, 2, "", "f"] for v in (tex, "b"))
    write_sweep_report(tmp_path)
    with opened(chromium, tmp_path) as page:
        assert all(name in page.inner_text("table") for name in HOSTILE)
        assert min(page.evaluate(_COLOURED).values()) > 30
        chart = page.locator("#chart-design_by_study")
        chart.scroll_into_view_if_needed()
        x, y = page.evaluate(
            """() => {
              const id = "chart-design_by_study";
              const view = [...Bokeh.index].find((one) => one.el.closest(`#${id}`));
              const box = view.el.getBoundingClientRect(), {x_scale, y_scale} = view.frame;
              return [box.x + x_scale.compute(0), box.y + y_scale.compute(1)];
            }"""
        )
        page.mouse.move(x, y)
        page.get_by_text("</script><img").filter(has_text=": 1").first.wait_for()
        assert page.locator("img").count() == 0
