"""Loading files, as `settlement-portal load` does once its servers are up."""

from pathlib import Path

import polars as pl
import tablib
from django.db import transaction
from import_export.resources import ModelResource

from benchmarks.timing import Timing, timed
from registers import files
from registers.actors import Actor
from registers.models.submissions import Submission
from registers.models.tables.metering import MeteringSystem
from registers.operations import submit
from settlement_portal.servers.services import Services


def load(_: Services, paths: list[Path]) -> Timing:
    return timed(lambda: read_and_submit(paths), 1)


def read_and_submit(paths: list[Path]) -> None:
    """Reads, checks and saves the files as one submission."""
    submit([batch for path in paths for batch in files.read(path)], Actor.operator())


class BulkResource(ModelResource):
    """Every option that the library's guide to bulk imports gives for rows that are all new."""

    class Meta:
        model = MeteringSystem
        use_bulk = True
        force_init_instance = True
        skip_diff = True


def bulk_import(_: Services, meters: pl.DataFrame, repeats: int) -> Timing:
    """Imports Metering Systems through django-import-export's bulk mode."""
    rows = meters.with_columns(id=None, submission_id=Submission.objects.latest("pk").pk)
    dataset = tablib.Dataset(*rows.iter_rows(), headers=rows.columns)
    resource = BulkResource()

    def import_and_forget() -> None:
        with transaction.atomic():
            resource.import_data(dataset, raise_errors=True)
            if MeteringSystem.objects.count() != len(rows):
                raise RuntimeError("django-import-export did not save every row.")
            transaction.set_rollback(True)

    return timed(import_and_forget, repeats)
