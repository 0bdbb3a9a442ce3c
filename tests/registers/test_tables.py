from registers.domain.tables import TABLES
from registers.operations import REGISTERS
from tests.registers import tables_page


def test_every_table_has_a_register():
    assert REGISTERS.keys() == TABLES.keys()


def test_the_manuals_page_of_tables_is_current():
    cure = "Run python -m tests.registers.tables_page"
    assert tables_page.PAGE.read_text() == tables_page.page(), cure
