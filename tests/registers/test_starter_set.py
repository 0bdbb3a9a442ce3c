"""The starter set: complete, beneath the operator's own rows, and marked on runs that use it."""

from itertools import product

import pytest
from django.core.management import call_command
from django.urls import reverse
from django.utils import timezone

from calculations.analysis.verification import verify
from calculations.publication import results
from calculations.scheduling import digests
from registers import frames
from registers.actors import Actor
from registers.domain.quantities import QUALITIES
from registers.domain.tables import TABLES
from registers.models.notifications import Notification
from registers.models.submissions import Submission
from registers.operations.tables import starter
from tests.support import market as m
from tests.support import site
from tests.support.commands import Installation, own_servers
from tests.support.market import row
from tests.support.runs import day_of_readings, run_here

pytestmark = pytest.mark.django_db

GAPS = {"missing_class", "missing_category", "missing_ncsp_default"}
CLASSES, CATEGORIES = "consumption_component_classes", "load_shape_categories"
KIND = {"segment": "advanced", "connection_type": "H", "direction": "import"}
OWN_CLASSES = [
    row(CLASSES, **KIND, ccc_id=part, component=part, qualities="A E8", scaling_weight="0.5")
    for part in ("consumption", "losses")
]
OWN_CATEGORY = row(CATEGORIES, **KIND, category_id="001", de_minimis="1")


def load_starter():
    return starter.load(Actor.operator())


def load_one_meter():
    m.load(
        parties=m.MARKET["parties"][:1],
        bm_units=m.MARKET["bm_units"][:1],
        metering_systems=[row("metering_systems", msid=m.IMPORT_1, **KIND)],
        readings=day_of_readings(m.IMPORT_1, "20", periods=range(1, 48)),
    )


def test_meters_of_every_kind_and_quality_find_a_class_a_category_and_a_default():
    m.load_market()
    names = (*KIND, "domestic")
    choices = [TABLES["metering_systems"][name].choices for name in KIND]
    meters = [
        row("metering_systems", msid=m.msid(1000 + n), **dict(zip(names, kind, strict=True)))
        for n, kind in enumerate(product(*choices, ("true", "false")))
    ]
    assert len(QUALITIES) < 48, "Each meter must also have a period with no reading"
    readings = [
        reading
        for meter, (period, quality) in product(meters, enumerate(QUALITIES, 1))
        for reading in day_of_readings(meter["msid"], "2", periods=[period], quality=quality)
    ]
    roles = {m.SITE: "boundary", m.BATTERY: "storage", m.BATTERY_EXPORT: "storage"}
    declared = [
        row("emr_declarations", type="amsid", meter_id=meter_id, role=role)
        for meter_id, role in roles.items()
    ]
    m.load(metering_systems=meters, readings=readings, emr_declarations=declared)
    without = run_here()
    assert set(results.read(without, "exceptions")["kind"]) >= GAPS
    assert not without.illustrative_warning

    load_starter()

    run = run_here()
    assert not GAPS & set(results.read(run, "exceptions")["kind"])
    assert "the parameter ncsp_default" in run.illustrative_warning


def test_the_mark_names_what_was_used_and_goes_as_that_is_replaced():
    load_one_meter()
    load_starter()
    first = run_here()
    assert first.warnings[0].endswith(
        "It used: Consumption Component Classes, Load Shape Categories, "
        "the parameter default_import_quality."
    )

    m.load(**{CLASSES: OWN_CLASSES[:1], CATEGORIES: [OWN_CATEGORY]})
    m.load(parameters=[row("parameters", name="default_import_quality", value="E8")])
    assert run_here().illustrative_warning.endswith("It used: Consumption Component Classes.")

    m.load(**{CLASSES: OWN_CLASSES})
    last = run_here()
    assert not any("starter" in warning for warning in last.warnings)
    assert set(results.read(last, "corrected_components")["ccc_id"]) == {"consumption"}

    starter.remove(Actor.operator())
    assert verify(first).differences == []
    assert results.inputs_of(first).pins.starter_submissions


def test_a_party_is_told_wherever_it_meets_the_run(tmp_path, capsys):
    load_one_meter()
    load_starter()
    run, supplier = run_here(), site.client_of("supplier")
    digests.send_digest(timezone.localdate())

    assert run.illustrative_warning in Notification.objects.get(topic="runs").body
    assert run.illustrative_warning in supplier.get(f"/api/v1/runs/{run.pk}/").json()["warnings"]
    call_command("export", f"--date={run.settlement_date}", f"--out={tmp_path}")
    assert run.illustrative_warning in capsys.readouterr().err
    for address in (
        reverse("run", args=[run.pk]),
        reverse("result", args=["bm-unit-volumes"]),
        reverse("settlement_days"),
    ):
        assert "Illustrative" in supplier.get(address).text, address


def test_it_leaves_the_operators_rows_alone_and_a_second_time_adds_nothing():
    beginning = {"effective_from": "1900-01-01"}
    own = {
        CLASSES: [OWN_CLASSES[0] | beginning],
        CATEGORIES: [OWN_CATEGORY | {"category_id": "0"}],
        "parameters": [{"name": "ncsp_default", "value": "0.9", **beginning}],
        "gsp_groups": [{"gsp_group": "_C", "name": "The capital"}],
    }
    ours = m.load(**own).submission.pk
    before = {name: frames.read(name) for name in own}

    receipt = load_starter()

    added = {name: tally.added for name, tally in receipt.tables.items()}
    assert added == {CLASSES: 120, CATEGORIES: 29, "parameters": 3, "gsp_groups": 13}
    for name, rows in before.items():
        assert frames.read(name).filter(submission_id=ours).equals(rows)
    assert load_starter().submission is None
    assert Submission.objects.count() == 2


def test_the_page_saves_only_what_it_previewed_and_removes_only_the_starter_sets_rows():
    analyst, address = site.client_of("analyst"), reverse("starter")

    def preview(address):
        return {"previewed": analyst.get(address).context["impact"]["fingerprint"]}

    seen = preview(address)
    m.load(gsp_groups=[{"gsp_group": "_C", "name": "The capital"}])
    assert "has changed since the preview" in analyst.post(address, seen).text
    assert frames.read(CLASSES).is_empty()
    assert analyst.post(address, preview(address)).url == "/"
    assert "There is nothing to add" in analyst.get(address).text

    m.load(parameters=[{"name": "ncsp_default", "value": "0.9", "effective_from": "1900-01-01"}])
    address = reverse("remove_starter")
    seen = preview(address)
    assert "Tick each one" in analyst.post(address, seen).text
    assert analyst.post(address, seen | {"tick": "replace"}).url == "/"
    assert frames.read(CLASSES).is_empty()
    assert frames.read("parameters").select("name", "value").rows() == [("ncsp_default", "0.9")]


def test_it_is_not_loaded_by_a_dry_run_or_beside_files_that_are_refused(tmp_path, capsys):
    (tmp_path / "parties.csv").write_text("party_id,name,roles\nSUP1,First,wizard\n")
    with pytest.raises(SystemExit, match="1"):
        call_command("load", tmp_path, "--starter")
    call_command("load", "--starter", "--dry-run")
    assert "Load Shape Categories: 30 added" in capsys.readouterr().out
    assert not Submission.objects.exists()


@pytest.mark.django_db(transaction=True)
def test_the_installed_command_needs_no_paths_with_starter(tmp_path, settings):
    with Installation(
        tmp_path / "home", **own_servers(), SETTLEMENT_PORTAL_STORE_URL=settings.STORE_URL
    ) as installation:
        answer = installation.run("load", "--starter")
        wrong = installation.run("load", status=2)

    assert "Consumption Component Classes: 120 added, 0 changed, 0 left alone" in answer.stdout
    assert "marked illustrative" in answer.stderr
    assert len(starter.held()[CLASSES]) == 120
    assert "give --starter" in wrong.stderr
