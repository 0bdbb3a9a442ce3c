"""Sending rows, as JSON or as files, and the receipt that comes back."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from drf_spectacular.utils import OpenApiResponse
from rest_framework import serializers, status
from rest_framework.parsers import MultiPartParser
from rest_framework.response import Response

from registers import files
from registers.domain.batches import Batch
from registers.domain.faults import Fault, Refused
from registers.domain.tables import Table
from registers.files.options import REPEATABLE
from registers.files.wording import for_the_api
from registers.operations import REGISTERS, Receipt, submit
from registers.resources import UNSTATED
from settlement_portal.api.common.base import ErrorSerializer, FaultSerializer, Route
from settlement_portal.api.common.parsing import ExactJsonParser
from settlement_portal.api.common.row_serializers import shape
from settlement_portal.api.previews import PreviewSerializer


class ChangeQuery(serializers.Serializer):
    dry_run = serializers.BooleanField(default=False, help_text="Check it all and save nothing.")
    reason = serializers.CharField(
        default="", allow_blank=True, max_length=1000, help_text="Why, for the history."
    )
    expecting = serializers.CharField(
        default="",
        allow_blank=True,
        max_length=100,
        help_text="A dry run's fingerprint. If this would now do anything else, the answer is 412.",
    )


class SubmitQuery(ChangeQuery):
    end_left_out = serializers.BooleanField(
        default=False, help_text="End the meters that a declaration leaves out, from its date."
    )


class TallySerializer(serializers.Serializer):
    added = serializers.IntegerField()
    changed = serializers.IntegerField()
    unchanged = serializers.IntegerField()
    removed = serializers.IntegerField()


class ReceiptSerializer(serializers.Serializer):
    summary = serializers.CharField()
    dry_run = serializers.BooleanField()
    submission = serializers.IntegerField(
        source="submission.pk", allow_null=True, help_text="Null if nothing was saved."
    )
    tables = serializers.DictField(child=TallySerializer())
    notes = serializers.ListField(child=serializers.CharField())
    waits = FaultSerializer(many=True, help_text="Why an analyst must approve it first.")
    claim = serializers.IntegerField(source="claim.pk", allow_null=True)
    preview = PreviewSerializer(source="impact", allow_null=True, help_text="In a dry run only.")


def _option(name: str, help: str, choices: tuple[str, ...]) -> serializers.Field:
    if name in REPEATABLE:
        return serializers.ListField(child=serializers.CharField(), required=False, help_text=help)
    if choices:
        return serializers.ChoiceField(choices, required=False, help_text=help)
    return serializers.CharField(required=False, help_text=help)


UploadSerializer = shape(
    "Upload",
    {
        "file": serializers.FileField(help_text="CSV, Excel, Parquet or JSON. It may be repeated."),
        **{
            option.name: _option(option.name, **option.metadata)
            for option in fields(files.ReadOptions)
        },
    },
)

RECEIPTS = {
    200: OpenApiResponse(ReceiptSerializer, "Saved, already so, or in a dry run sound."),
    202: OpenApiResponse(ReceiptSerializer, "Kept as a claim, for an analyst to approve."),
    412: OpenApiResponse(ErrorSerializer, "The row or the preview that you named is out of date."),
}


def answer(receipt: Receipt) -> Response:
    code = status.HTTP_202_ACCEPTED if receipt.claim else status.HTTP_200_OK
    worded = replace(receipt, notes=list(map(for_the_api, receipt.notes)))
    return Response(ReceiptSerializer(worded).data, code)


class Submitting(Route):
    parser_classes = (ExactJsonParser, MultiPartParser)

    def submit(self, table: Table | None) -> Response:
        """Submit the request's rows or files: all of one table, or else each of its own."""
        options = self.query(SubmitQuery)
        if not self.actor.can_edit or (table and not REGISTERS[table.name].may_submit(self.actor)):
            message = "You may not submit this. It takes an editor of a Party that keeps it."
            raise Refused([Fault(message, kind="no_authority")])
        if self.request.content_type.startswith("multipart/"):
            with self._uploaded(table) as batches:
                return answer(submit(batches, self.actor, **options))
        sent = {table.name: self.request.data} if table else self.request.data
        if not isinstance(sent, dict) or not sent.keys() <= REGISTERS.keys():
            message = f"Send an object of tables' names and rows. They are: {', '.join(REGISTERS)}."
            raise Refused([Fault(message, kind="body")])
        batches = [self._records(name, rows) for name, rows in sent.items()]
        return answer(submit(batches, self.actor, **options))

    def _records(self, table_name: str, rows: Any) -> Batch:
        rows = [rows] if isinstance(rows, dict) else rows
        if not isinstance(rows, list) or not all(isinstance(row, dict) for row in rows):
            message = "Send a list of rows, each an object of columns and their values."
            raise Refused([Fault(message, table_name, kind="body")])
        defaults = self._defaults(table_name)
        return files.from_records(table_name, [defaults | row for row in rows], table_name)

    def _defaults(self, table_name: str) -> dict[str, str]:
        """A caller who acts for one Party need not name it."""
        model, parties = REGISTERS[table_name].model, self.actor.editable_party_ids
        return {model.owner: min(parties)} if model and model.owner and len(parties) == 1 else {}

    @contextmanager
    def _uploaded(self, table: Table | None) -> Iterator[list[Batch]]:
        if not (uploads := self.request.FILES.getlist("file")):
            raise Refused(
                [Fault("Attach a file in a part named file.", column="file", kind="body")]
            )
        form = self.request.POST
        options = files.ReadOptions.from_json(
            {**form.dict(), **{name: form.getlist(name) for name in REPEATABLE}}
        )
        defaults = UNSTATED | (self._defaults(table.name) if table else {})
        with TemporaryDirectory() as folder:
            copies = {Path(folder, str(n)): upload for n, upload in enumerate(uploads)}
            for path, upload in copies.items():
                with path.open("wb") as copy:
                    copy.writelines(upload.chunks())
            named = ((path, upload.name) for path, upload in copies.items())
            yield files.read_together(named, options, table=table, defaults=defaults)
