"""The report in a real browser, which has no network."""

import re
import shutil
from dataclasses import replace

import numpy as np
import pytest
from crooked_robots import straight_rover, with_stream
from made_runs import HEADING_SET, RECORDING, run_with_error

from quat_filters import simulation
from quat_filters.analysis.comparison import Comparison
from quat_filters.analysis.report import report_html
from quat_filters.estimation.events.kinds import Event
from quat_filters.estimation.inputs.sources import Source
from quat_filters.estimation.learning.aid_records import AidRecord
from quat_filters.recordings.recording import Origin

MARKUP = "</script><script>document.title='ran'</script><img src=x> $data & <!--"
GAP = Event(7.0, "imu", "gap", "a gap")
COLOURED_PIXELS = """(canvas, colour) => {
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  const matches = (start) => colour.every((value, part) => Math.abs(data[start + part] - value) < 12);
  return data.filter((alpha, i) => i % 4 == 3 && alpha > 127 && matches(i - 3)).length;
}"""
FIRST, SECOND = [0x00, 0x72, 0xB2], [0xD5, 0x5E, 0x00]
UNDER_1_DEG, FITTED = [0x2C, 0x7B, 0xB6], [0x00, 0x9E, 0x73]


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    program = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if not program:
        pytest.skip("no Chromium or Chrome on PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program, timeout=60_000)


@pytest.fixture
def show(browser, tmp_path):
    """Open a report. It must cause no error, and ask for no other file."""
    page, trouble = browser.new_page(offline=True, viewport={"width": 1300, "height": 1000}), []
    path = tmp_path / "report.html"
    page.on("pageerror", trouble.append)
    page.on("console", lambda message: message.type != "error" or trouble.append(message.text))
    page.on("request", lambda request: request.url == path.as_uri() or trouble.append(request.url))

    def open_report(recording, runs, title="log"):
        path.write_text(report_html(recording, Comparison.of(recording, runs), title), encoding="utf-8")
        page.goto(path.as_uri())
        return page

    yield open_report
    page.close()
    assert trouble == []


def view(page):
    return [float(number) for number in re.findall(r"[\d.]+", page.inner_text("#view"))]


def test_plots_are_drawn_and_can_be_zoomed_read_and_switched(show):
    page = show(RECORDING, [run_with_error("a", (1, 0, 0), events=[HEADING_SET, GAP]), run_with_error("b", (-2, 0, 0))])
    error = page.get_by_label("Error about x")
    assert min(error.evaluate(COLOURED_PIXELS, colour) for colour in (FIRST, SECOND)) > 200
    assert page.get_by_label("Events").evaluate(COLOURED_PIXELS, FIRST) > 30

    box = error.bounding_box()
    left, width, middle = box["x"] + 48, box["width"] - 56, box["y"] + 50
    page.mouse.move(left + width / 2, middle)
    assert error.locator("xpath=..").locator("figcaption > span").inner_text().split() == ["1.00", "-2.00"]
    page.mouse.down()
    page.mouse.move(left + 0.75 * width, middle)
    page.mouse.up()
    assert view(page) == pytest.approx([6, 9], abs=0.1)
    assert page.locator("#events tr").all_inner_texts() == ["7.00 s\ta\tgap\timu: a gap"]
    page.click("#earlier")
    assert view(page) == pytest.approx([4.5, 7.5], abs=0.1)
    error.dblclick()
    assert view(page) == [0, 11.98]

    page.get_by_role("checkbox", name="b", exact=True).uncheck()
    assert error.evaluate(COLOURED_PIXELS, SECOND) == 0


def test_names_from_a_log_stay_text(show):
    recording = replace(RECORDING, reference=replace(RECORDING.reference, kind=MARKUP))
    page = show(recording, [run_with_error(MARKUP, (1, 0, 0), events=[replace(GAP, message=MARKUP)])], MARKUP)
    assert page.title().startswith(MARKUP)
    for part in ("h1", "header p:last-child", "#ranking", "#events td:nth-child(2)", "#events td:nth-child(4)"):
        assert MARKUP in page.inner_text(part)
    assert (page.locator("script").count(), page.locator("img").count()) == (2, 0)


def test_the_page_says_how_the_log_was_read_and_what_contradicts_physics(show):
    origin = Origin(units={"gyro": "deg/s"}, notes=[MARKUP], contradictions={"reference": f"It is NED {MARKUP}"})
    page = show(replace(RECORDING, origin=origin), [run_with_error("a", (1, 0, 0), events=[GAP])])
    assert page.inner_text("body").startswith(f"It is NED {MARKUP}")
    assert "gyro in deg/s" in page.inner_text("header")
    assert (page.inner_text("#notes"), page.inner_text("#faults")) == (MARKUP, "Fault in a: at 7.0 s, imu: a gap")


def test_a_log_without_a_reference_or_an_attitude_still_has_a_report(show):
    page = show(replace(RECORDING, reference=None), [run_with_error("lost", (np.nan,) * 3)])
    assert "claims no attitude" in page.inner_text("#ranking")
    assert page.inner_text("#verdict").startswith("Tilt cannot be trusted. No attitude is claimed.")
    assert page.locator("canvas").count() == 12


def test_the_track_has_the_colour_of_the_headings_sigma_and_the_compass_its_fit(show):
    rover = straight_rover()
    rover = with_stream(rover, Source.MAGNETOMETER, rover.streams[Source.MAGNETOMETER].values + np.array([2e-5, 0, 0]))
    page = show(rover, [run_with_error("a", (0, 0, 0), rover)])
    assert page.inner_text("body").startswith("Tilt")
    assert page.get_by_label("Track from GNSS fixes").evaluate(COLOURED_PIXELS, UNDER_1_DEG) > 1000
    rose = page.get_by_label("The compass's fit")
    assert min(rose.evaluate(COLOURED_PIXELS, colour) for colour in (FIRST, FITTED)) > 1000
    assert re.search(r"hard iron:? (19|20)\.\d", page.inner_text("#maps"))


def test_an_aid_has_a_chart_that_is_shaded_while_it_was_left_out(show):
    run, is_disturbed = run_with_error("a", (0, 0, 0)), (RECORDING.t >= 3) & (RECORDING.t < 6)
    aids = {"field": AidRecord(np.where(is_disturbed, 50.0, 0.5), ~is_disturbed)}
    aids["rest"] = AidRecord(np.full(len(RECORDING.t), np.nan), is_disturbed)
    page = show(RECORDING, [replace(run, result=replace(run.result, aids=aids))])
    assert not page.get_by_label("Test ratio of rest").count()
    chart = page.get_by_label("Test ratio of the compass")
    assert chart.evaluate(COLOURED_PIXELS, FIRST) > 200
    opacity = "(canvas, t) => canvas.getContext('2d').getImageData(plots[9].x(t), 60, 1, 1).data[3]"
    assert [chart.evaluate(opacity, t) > 0 for t in (2.5, 4.5, 6.5)] == [False, True, False]
    assert "left out for 25% of the time" in page.inner_text("#verdict")


def test_an_hour_is_small_and_keeps_a_peak_of_one_sample(show, tmp_path):
    recording = simulation.simulate(simulation.sinusoid(), duration=3600, rate=100)
    errors = np.zeros((360_000, 3))
    errors[123_457, 0] = 40
    page = show(recording, [run_with_error("a", errors, recording, [replace(GAP, t=t) for t in range(3600)])])
    assert (tmp_path / "report.html").stat().st_size < 5e6
    drawn = page.evaluate("plots[3].inView(plots[3].lines[0].values).map(([, value]) => value)")
    assert len(drawn) < 1000
    assert max(drawn) == pytest.approx(40)
    assert page.locator("#events tr").count() == 300
    assert "1800, spread over the log, are left out" in page.inner_text("#event-count")
