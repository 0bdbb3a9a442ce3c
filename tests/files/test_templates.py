"""Templates teach, and nothing in one is loaded by accident."""

import io

import openpyxl
import pytest

from registers.domain.examples import example_rows
from registers.domain.tables import TABLES
from registers.exchange.formats import CsvTemplate, ExcelTemplate
from registers.files.templates import with_help


def template(name: str, suffix: str = "csv") -> bytes:
    table = TABLES[name]
    file_format = ExcelTemplate(table) if suffix == "xlsx" else CsvTemplate()
    return file_format.export_data(with_help(table, table.schema.names()))


@pytest.mark.parametrize("name", TABLES)
def test_the_examples_are_never_read_but_would_read_cleanly(upload, name):
    for suffix in ("csv", "xlsx"):
        assert upload.frame(template(name, suffix), table=name).is_empty()
        assert "template's examples" in upload.notes

    unmarked = template(name).replace(b"# Example: ", b"")

    assert len(upload.frame(unmarked, table=name)) == len(example_rows(TABLES[name]))


def test_a_workbook_has_ids_as_text_drop_downs_and_help_for_each_column():
    content = template("allocation_schedules", "xlsx")
    sheet = openpyxl.load_workbook(io.BytesIO(content)).active
    letters = {cell.value: cell.column_letter for cell in sheet[1]}
    lists = {
        str(rule.sqref)[0]: rule.formula1
        for rule in sheet.data_validations.dataValidation
        if rule.type == "list"
    }

    assert all(cell.value for cell in sheet[2])
    assert sheet.column_dimensions[letters["schedule_id"]].number_format == "@"
    assert "capped_block" in lists[letters["method"]]
    assert [name for name in letters if name.startswith("SP")] == [f"SP{n}" for n in range(1, 49)]
