"""Requests that really change a record of `site.fill()`, when its owner sends them."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from calculations.models.runs import Run
from registers.models.cases import Case
from registers.models.claims import Claim, Loss
from registers.models.records import MODELS
from registers.models.uploads import Upload
from registers.pages.common.catalogue import catalogue
from registers.pages.editing.forms import as_typed
from settlement_portal.accounts import invitations, tokens
from settlement_portal.accounts.models import Invitation, Token
from settlement_portal.accounts.teams import Team
from tests.support import market as m
from tests.support import site
from tests.support.market import FUTURE, row
from tests.support.pages import as_answers
from tests.support.runs import DAY, day_of_readings

#: The owner of what only analysts may change.
BSCCO = "BSCCo"
NOBODY = "nobody"
LAST_DAY = "2099-12-31"


@dataclass(frozen=True)
class Attempt:
    method: str
    address: str
    body: Any = field(default_factory=dict)
    #: The Party whose record it changes. With none, it is aimed at nothing.
    owner: str | None = None
    #: The role that shows it to work, where that is not the owner's editor.
    works_for: str = ""


METER, SPARE = m.msid(50), m.msid(51)
ASSET, SPARE_ASSET = m.amsid(50), m.amsid(51)
_NEW = {"effective_from": FUTURE}
_UNIT = {"party_id": "FLXA", "bm_unit_id": "V__CFLXA001", "mwh": "1"}
_EVENT = {"event_id": "E1", "msid": m.IMPORT_2, "first_period": "1", "last_period": "2"}
#: For a register: the owner, a row that nothing depends on, and a change to that row.
TARGETS: dict[str, tuple[str, m.Row, m.Row]] = {
    "parties": (BSCCO, {"party_id": "NEWP", "name": "New", "roles": "vlp"}, {"name": "Newer"}),
    "parameters": (BSCCO, {"name": "ncsp_default", "value": "0.5", **_NEW}, {"value": "0.6"}),
    "metering_systems": (BSCCO, {"msid": SPARE}, {"llf_id": "999"}),
    "bm_units": ("FLXA", {"bm_unit_id": "V__CFLXA002", **_NEW}, {"effective_to": LAST_DAY}),
    "msid_pairs": ("FLXA", {"import_msid": METER, **_NEW}, {"effective_to": LAST_DAY}),
    "assets": ("FLXA", {"import_amsid": SPARE_ASSET}, {"name": "Renamed"}),
    "asset_allocations": ("FLXA", {"import_amsid": ASSET, **_NEW}, {"effective_to": LAST_DAY}),
    "delivered_volumes": ("FLXA", {"settlement_period": "9"}, {"mwh": "0.2"}),
    "submitted_expected_volumes": ("FLXA", _UNIT | {"settlement_date": FUTURE}, {"mwh": "2"}),
    "default_expected_volumes": ("FLXA", _UNIT | _NEW, {"mwh": "2"}),
    "agent_appointments": ("ALDR", {"meter_id": METER, **_NEW}, {"effective_to": LAST_DAY}),
    "emr_declarations": ("ALDR", {"meter_id": METER, **_NEW}, {"facility": "Renamed"}),
    "non_final_demand_declarations": ("ALDR", {"msid": METER, **_NEW}, {"facility": "Renamed"}),
    "line_loss_factors": ("LOND", {}, {"factor": "1.06"}),
    "demand_disconnections": (
        "LOND",
        _EVENT | {"reference_date": "2026-06-10"},
        {"last_period": "3"},
    ),
    "pair_confirmations": (
        "DATA",
        {"agent_id": "DATA", "msid": m.IMPORT_1, "answer": "confirmed"},
        {"answer": "rejected", "reason": "Not ours"},
    ),
}


def on_registers() -> Iterator[Attempt]:
    """Each target, through the API and through its forms."""
    m.load(
        metering_systems=[row("metering_systems", msid=METER)],
        assets=[row("assets", import_amsid=ASSET)],
    )
    for table, (owner, cells, change) in TARGETS.items():
        before, entry = row(table, **cells), catalogue()[table]
        saved = m.load(**{table: [before]}).submission
        record, after = MODELS[table].objects.get(submission_id=saved.pk), before | change
        yield Attempt("POST", f"/api/v1/{entry}/", [after], owner)
        yield Attempt("POST", "/api/v1/submissions/", {table: [after]}, owner)
        yield Attempt("PATCH", site.api_address(record), change, owner)
        withdrawer = NOBODY if table == "parties" else ""  # a Party is never withdrawn
        yield Attempt("DELETE", site.api_address(record), {}, owner, withdrawer)
        page, sure = entry.record_url(record), {"why": "Because", "confirm": ""}
        typed = {name: as_typed(value) or "" for name, value in record.values.items()} | change
        yield Attempt("POST", f"{entry.url}add/", as_answers(table, [after]) | sure, owner)
        yield Attempt("POST", f"{page}amend/", typed | sure, owner)
        yield Attempt("POST", f"{page}withdraw/", sure, owner, withdrawer)
        if "effective_to" in entry.table.schema:
            yield Attempt("POST", f"{page}end/", {"effective_to": LAST_DAY} | sure, owner)
    schedule = m.schedule(schedule_id="AS-NEW", effective_from="2099-06-01")
    yield Attempt("POST", "/api/v1/allocation-schedules/", schedule, "ALDR")
    yield Attempt("POST", "/api/v1/readings/", day_of_readings(m.IMPORT_2, "7"), "ALDR")


def on_casework() -> Iterator[Attempt]:
    case, text = Case.objects.get(message="A private matter.").pk, {"text": "Because"}
    loss, claim = Loss.objects.get(party_id="FLXA").pk, Claim.objects.get().pk
    yield Attempt("POST", f"/exceptions/{case}/", text, "FLXA")
    yield Attempt("POST", f"/api/v1/exceptions/{case}/comment/", text, "FLXA")
    yield Attempt("POST", f"/losses/{loss}/", {"grounds": "Because"}, "FLXA")
    yield Attempt("POST", f"/api/v1/losses/{loss}/dispute/", text, "FLXA")
    yield Attempt("POST", f"/api/v1/exceptions/{case}/resolve/", text, BSCCO)
    yield Attempt("POST", f"/admin/exceptions/{case}/", {"action": "resolve", "note": "So"}, BSCCO)
    for verb in ("approve", "reject"):
        yield Attempt("POST", f"/api/v1/claims/{claim}/{verb}/", text, BSCCO)
    waiting = Run.objects.create(settlement_date=DAY, run_type="R1").pk
    yield Attempt("POST", f"/admin/runs/{waiting}/cancel/", {}, BSCCO)


def on_uploads() -> Iterator[Attempt]:
    """Discarding deletes a file, which no rollback restores, so it has an upload of its own."""
    ready, faulty = (Upload.objects.get(name=name) for name in ("ready.csv", "faulty-file.csv"))
    read_as = site.client_of("supplier").get(ready.get_absolute_url()).context["read_as"]
    yield Attempt("POST", f"/uploads/{ready.pk}/confirm/", {"read_as": read_as}, "ALDR")
    yield Attempt("POST", f"/uploads/{ready.pk}/left-out/", {"left_out": "end"}, "ALDR")
    yield Attempt("POST", f"/uploads/{faulty.pk}/discard/", {}, "ALDR")


def on_a_team() -> Iterator[Attempt]:
    team, chief = Team.of("FLXA"), m.user("FLXA", level="administrator")
    tokens.issue(team, "Trading desk", "editor", 30, by=chief)
    invitations.invite(team, "new@example.com", "editor", by=chief)
    for address, body in (
        (team.url("invite"), {"email": "other@example.com", "level": "administrator"}),
        (team.url("issue"), {"name": "Mine", "level": "editor", "days": 30}),
        (team.url("member", m.user("FLXA").pk), {"level": "none"}),
        (team.url("revoke", Token.objects.get().pk), {}),
        (team.url("withdraw", Invitation.objects.get().pk), {}),
    ):
        yield Attempt("POST", address, body, "FLXA", works_for="administrator")
        # The same record, asked for as if it were of the team that the sender administers.
        if not body.keys() - {"level"}:
            yield Attempt("POST", address.replace("FLXA", "FLXB"), body, "FLXA", NOBODY)


def aimed_attempts() -> list[Attempt]:
    """Saves the records that they are aimed at, too."""
    return [*on_casework(), *on_uploads(), *on_a_team(), *on_registers()]
