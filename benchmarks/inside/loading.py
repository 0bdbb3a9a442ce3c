"""Loading files, as `settlement-portal load` does once its servers are up."""

from pathlib import Path

import polars as pl
import tablib
from django.db import transaction
from import_export.resources import modelresource_factory

from benchmarks.timing import Timing, timed
from registers import files
from registers.actors import Actor
from registers.models.submissions import Submission
from registers.models.tables.metering import MeteringSystem
from registers.operations import submit
from settlement_portal.servers.services import Services


def load(_: Services, paths: list[Path]) -> Timing:
    """Reads, checks and saves the files as one submission."""

    def read_and_submit() -> None:
        submit([batch for path in paths for batch in files.read(path)], Actor.operator())

    return timed(read_and_submit, 1)


def default_import(_: Services, meters: pl.DataFrame, repeats: int) -> Timing:
    """Imports Metering Systems through a django-import-export resource with no options set."""
    rows = meters.with_columns(id=None, submission_id=Submission.objects.latest("pk").pk)
    dataset = tablib.Dataset(*rows.iter_rows(), headers=rows.columns)
    resource = modelresource_factory(MeteringSystem)()

    def import_and_forget() -> None:
        with transaction.atomic():
            resource.import_data(dataset, raise_errors=True)
            transaction.set_rollback(True)

    return timed(import_and_forget, repeats)
