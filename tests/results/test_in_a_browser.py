"""The result pages in Chromium."""

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.support import market as m
from tests.support.runs import day_of_readings, run_here


def sign_in(page, client, live_server, *party_ids):
    client.force_login(m.user(*party_ids))
    cookies = [{"name": name, "value": each.value} for name, each in client.cookies.items()]
    page.context.add_cookies([{**cookie, "url": live_server.url} for cookie in cookies])


def test_a_supplier_goes_from_a_day_to_its_figures_and_its_site(page, client, live_server, run):
    sign_in(page, client, live_server, "ALDR")
    main = page.get_by_role("main")
    page.goto("/runs/")
    main.get_by_role("link", name="Wed 17 Jun 2026").click()
    main.get_by_role("link", name="BM Unit volumes", exact=True).click()
    main.get_by_label("BM Unit", exact=True).select_option("2__PALDR000")
    main.get_by_role("button", name="Show").click()
    expect(main.get_by_role("heading", name="48 rows")).to_be_visible()
    with page.expect_download() as download:
        main.get_by_role("link", name="Download CSV").click()
    assert download.value.suggested_filename == "bm_unit_volumes-2026-06-17-SF.csv"
    assert len(download.value.path().read_text().splitlines()) == 1 + 48

    plot, readout = main.locator(".plot"), main.locator(".readout")
    plot.hover(position={"x": 1, "y": 50})
    expect(readout).to_contain_text("00:00, period 1")
    plot.press("End")
    plot.press("ArrowLeft")
    expect(readout).to_contain_text("23:00, period 47")
    expect(readout).to_contain_text("Allocated demand 0.050000 MWh")
    plot.press("Escape")
    expect(readout).to_be_empty()

    page.get_by_role("link", name="More", exact=True).click()
    page.get_by_role("link", name="Site flows").click()
    main.get_by_label("Settlement Period", exact=True).select_option("20")
    main.get_by_role("button", name="Show").click()
    main.get_by_role("link", name="Period 21").click()
    expect(main.get_by_role("img", name="Grid import to storage charge: 0.01 MWh")).to_be_visible()


def test_the_pages_meet_wcag_and_fit_a_phone(page, client, live_server, run):
    sign_in(page, client, live_server)
    page.set_viewport_size({"width": 360, "height": 720})
    for url in [
        "/runs/",
        f"/runs/{run.pk}/",
        "/results/load-shapes/",
        f"/results/pairs/{m.IMPORT_1}/",
        "/sites/?settlement_period=2",
    ]:
        page.goto(url)
        findings = Axe().run(page)
        assert not findings.violations_count, findings.generate_report()
        assert page.evaluate("document.documentElement.scrollWidth") <= 360, url


def test_a_supplier_reaches_the_reading_that_changed_its_total(page, client, live_server, run):
    m.load(readings=day_of_readings(m.NORTHERN, 60, periods=[1]))
    run_here(run_type="R1")
    sign_in(page, client, live_server, "ALDR")
    main = page.get_by_role("main")
    page.goto("/runs/")

    main.get_by_role("link", name="Wed 17 Jun 2026").click()
    main.get_by_role("link", name="Compare with the SF run").click()
    expect(main.get_by_role("row", name="Readings 0.010000")).to_be_visible()
    findings = Axe().run(page)
    assert not findings.violations_count, findings.generate_report()
    main.get_by_role("link", name=m.NORTHERN).click()

    expect(main.get_by_role("heading", level=1)).to_contain_text(m.NORTHERN)
    expect(main).to_contain_text("60.000")


def test_long_labels_keep_apart_and_a_wide_table_says_so(page, client, live_server, run):
    sign_in(page, client, live_server)
    page.set_viewport_size({"width": 600, "height": 900})
    page.goto(f"/results/exceptions/?run={run.pk}")

    chart = page.locator(".chart").first
    card = chart.bounding_box()
    labels = [label.bounding_box() for label in chart.locator(".x-label").all()]
    edges = [edge for box in labels for edge in (box["x"], box["x"] + box["width"])]
    edges = [card["x"], *edges, card["x"] + card["width"]]
    assert len(labels) > 1
    assert edges == sorted(edges)

    cue = "getComputedStyle(document.querySelector('.listing').parentNode, '::before').height"
    page.wait_for_function(f"() => {cue} !== '0px'")
    page.set_viewport_size({"width": 2400, "height": 900})
    page.evaluate("document.querySelector('.listing tbody').remove()")
    page.wait_for_function(f"() => {cue} === '0px'")
