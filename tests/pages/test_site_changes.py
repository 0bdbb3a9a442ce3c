"""POST to every URL of the site, and PATCH and DELETE to the API, each rolled back."""

import copy
import json
import re
from contextlib import contextmanager
from urllib.parse import urlsplit

import pytest
from django.db import connection, transaction
from django.test import Client
from django.urls import resolve

from registers.actors import Actor
from registers.models.notifications import MutedTopic
from registers.models.parties import Membership
from tests.support import market as m
from tests.support import site
from tests.support.access import faults_of, secrets_told
from tests.support.changes import BSCCO, Attempt, aimed_attempts

#: Each person's level in the Party of each role.
PEOPLE = {
    "stranger": {},
    **{role: {role: "editor"} for role in site.ROLES},
    "administrator": {"lead party": "administrator"},
    "reader": dict.fromkeys(("supplier", "lead party", "data service", "distributor"), "reader"),
    # They see the records, and pass the doors that are for editors and administrators.
    "reader who administers rivals": {
        **dict.fromkeys(("supplier", "lead party"), "reader"),
        **dict.fromkeys(("other supplier", "other lead party"), "administrator"),
    },
}
EDITOR_OF = {BSCCO: "analyst"} | {ids[0]: role for role, ids in site.ROLES.items() if ids}
#: Where a request is recorded, even if it is refused.
LOGS = ("settlement_portal_auditevent", "registers_refusal")
CHANGES_NOTHING = re.compile(
    rf'\s*(SELECT|SAVEPOINT|RELEASE|ROLLBACK|SET|SHOW|INSERT INTO "({"|".join(LOGS)})")'
)


@pytest.fixture(scope="module")
def attempts(whole_site, django_db_blocker):
    """Those aimed at a record, and a bare one for each address and method."""
    with django_db_blocker.unblock():
        linked = site.crawl(site.client_of("lead party"))
        addresses = site.addresses_of_routes() | {address for address, _ in linked}
        aimed = aimed_attempts()
    bare = [
        Attempt(method, address)
        for address in sorted(filter(site.is_routed, addresses))
        for method in (("POST", "PATCH", "DELETE") if is_api(address) else ("POST",))
    ]
    return aimed + bare


def is_api(address):
    return address.startswith("/api/v1/")


def has_a_handler(attempt):
    view = getattr(resolve(urlsplit(attempt.address).path).func, "cls", None)
    return view is None or hasattr(view, attempt.method.lower())


def user_of(person):
    if person in site.ROLES:
        return m.user(*site.ROLES[person])
    (first, level), *others = PEOPLE[person].items()
    user = m.user(*site.ROLES[first], level=level)
    for role, level in others:
        Membership.objects.create(user=user, party_id=site.ROLES[role][0], level=level)
    return user


def every_row():
    tables = sorted(set(connection.introspection.table_names()) - set(LOGS))
    with connection.cursor() as cursor:
        cursor.execute(" UNION ALL ".join(f"SELECT '{t}', t::text FROM \"{t}\" t" for t in tables))
        return set(cursor.fetchall())


@contextmanager
def rolled_back(before):
    """Gives the tables whose rows were changed within it, once it is left."""
    changed, statements = set(), []

    def note(execute, sql, *more):
        statements.append(str(sql))
        return execute(sql, *more)

    with transaction.atomic():
        with connection.execute_wrapper(note):
            yield changed
        if not all(map(CHANGES_NOTHING.match, statements)) and not connection.needs_rollback:
            changed |= {table for table, _ in before ^ every_row()}
        transaction.set_rollback(True)


def send(client, attempt):
    if is_api(attempt.address):
        body = json.dumps(attempt.body)
        return client.generic(attempt.method, attempt.address, body, "application/json")
    return client.post(attempt.address, attempt.body)


def may_change(person, attempt, tables):
    if person == "analyst":
        return True
    if attempt.address == "/accounts/emails/":
        return tables == {MutedTopic._meta.db_table}  # a person's own choice of emails
    if attempt.address.startswith("/uploads/"):
        return person == "supplier"  # who sent them all
    if attempt.address.startswith("/accounts/parties/FLXA/"):
        return person == "administrator"
    return PEOPLE[person].get(EDITOR_OF.get(attempt.owner)) in ("editor", "administrator")


@pytest.mark.parametrize("person", PEOPLE)
def test_nobody_changes_what_is_not_theirs(db, attempts, person):
    client, actor = Client(raise_request_exception=False), None
    if person != "stranger":
        actor = Actor.of(user_of(person))
        client.force_login(actor.user)
    signed_in, before = client.cookies, every_row()
    # No view is reached by a method that it lacks, so one person is enough to try those.
    own = [attempt for attempt in attempts if person == "supplier" or has_a_handler(attempt)]

    problems = []
    for attempt in own:
        client.cookies = copy.deepcopy(signed_in)
        with rolled_back(before) as changed:
            response = send(client, attempt)
            told = secrets_told(response, f"{attempt.address} {attempt.body}")
        faults = list(faults_of(response, actor, told, *PEOPLE[person]))
        if changed and not may_change(person, attempt, changed):
            faults.append(f"changes {sorted(changed)}")
        if not changed and person == (attempt.works_for or EDITOR_OF.get(attempt.owner)):
            faults.append(f"changes nothing even for its owner, and gives {response.status_code}")
        problems += [f"{attempt.method} {attempt.address} {fault}" for fault in faults]

    assert len(own) > 500
    assert problems == []
