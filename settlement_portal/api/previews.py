"""A dry run's account of what a submission would do."""

from typing import Any

from rest_framework import serializers

from registers.domain.tables import TABLES
from registers.operations.previews.impact import RowChange, Values
from settlement_portal.api.common import row_serializers


class RowChangeSerializer(serializers.Serializer):
    table = serializers.CharField()
    action = serializers.ChoiceField(["added", "changed", "ended", "removed"])
    before = serializers.SerializerMethodField(help_text="Null for a row that is added.")
    after = serializers.SerializerMethodField(help_text="Null for a row that is removed.")

    def get_before(self, row: RowChange) -> dict[str, Any] | None:
        return _cells(row.table, row.before)

    def get_after(self, row: RowChange) -> dict[str, Any] | None:
        return _cells(row.table, row.after)


def _cells(table: str, values: Values | None) -> dict[str, Any] | None:
    return values and dict(row_serializers.row_of(TABLES[table])(values).data)


class PreviewSerializer(serializers.Serializer):
    rows = RowChangeSerializer(many=True, help_text="Your rows, with those that give way to them.")
    more_rows = serializers.IntegerField(help_text="How many more there are than are listed.")
    settled_days = serializers.ListField(
        child=serializers.DateField(), help_text="The settled days that it touches."
    )
    lost_days = serializers.ListField(
        child=serializers.DateField(), help_text="Those on which some record would no longer count."
    )
    taken = serializers.ListField(
        child=serializers.CharField(), help_text="Pairs and assets taken from other Parties."
    )
    warnings = serializers.ListField(
        child=serializers.CharField(), help_text="Values far outside a meter's usual range."
    )
    fingerprint = serializers.CharField(
        help_text="Give it as `expecting`, to save this or nothing."
    )
