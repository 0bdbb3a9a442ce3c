"""Asks for a run's missing data before the run is made."""

from collections import defaultdict
from datetime import date

import polars as pl

from calculations.engine import settlement
from calculations.engine.volumes import Volumes
from calculations.lifecycle import pinning
from registers import frames
from registers.domain.date_words import in_words
from registers.domain.findings import Finding
from registers.models.notifications import ANALYSTS, Topic
from registers.models.tables.metering import AgentAppointment
from registers.operations.notifications import notify

#: The exceptions that data could still cure, each as it is asked for.
WANTED = {
    "missing_reading": "Readings for",
    "sub_meter_fallback": "Sub-meter readings behind",
    "missing_delivered_volume": "Delivered volumes for",
    "missing_take": "The GSP Group Take of",
    "missing_line_loss_factor": "Line Loss Factors for",
}
SUBJECTS_NAMED = 20

#: For each Party, a line for each thing that it should send.
Requests = dict[str, list[str]]


def missing_data(day: date, run_type: str) -> Requests:
    """What a run would lack, and who should send it (Annex S-3 10.1.2; P344 BR5.3, BR6.2)."""
    volumes = Volumes(pinning.current_inputs(day, run_type))
    findings = [f for f in settlement.settle(volumes).findings if f.kind in WANTED]
    subjects: dict[tuple[str, str], set[str]] = defaultdict(set)
    for finding in findings:
        subjects[finding.party_id or ANALYSTS, finding.kind].add(finding.subject)
    for agent, meter in _agents(day, findings):
        subjects[agent, "missing_reading"].add(meter)

    requests: Requests = defaultdict(list)
    missing = volumes.suppliers.subtotals.tally.missing.sum_by(["supplier_id"])
    for supplier, count in zip(missing.keys["supplier_id"], missing.cells.sum(axis=0), strict=True):
        requests[supplier].append(
            f"{count:,} half-hourly readings of your energised meters, which will be defaulted."
        )
    for (party, kind), ids in sorted(subjects.items()):
        more = len(ids) - SUBJECTS_NAMED
        named = ", ".join(sorted(ids)[:SUBJECTS_NAMED]) + (
            f" and {more:,} more" if more > 0 else ""
        )
        requests[party].append(f"{WANTED[kind]} {named}.")
    return requests


def send(requests: Requests, day: date, run_type: str, due: date) -> None:
    for party, lines in requests.items():
        body = "\n".join([f"The run is on {in_words(due)}. Please send before then:", *lines])
        subject = f"Data is missing for the {run_type} run of {in_words(day)}"
        notify([party], subject, body, f"/calendar/{day}/", Topic.MISSING_DATA)


def _agents(day: date, findings: list[Finding]) -> list[tuple[str, str]]:
    """The data service of each meter that a pair or declaration lacks a reading from."""
    meters = [finding.subject for finding in findings if finding.kind == "missing_reading"]
    appointed = frames.read(
        "agent_appointments", AgentAppointment.objects.on(day).filter(meter_id__in=meters)
    )
    # A Supplier that is its own data service must not learn which meters are in pairs (P344 BR5.8).
    return (
        appointed.filter(pl.col("agent_id") != pl.col("party_id"))
        .select("agent_id", "meter_id")
        .rows()
    )
