from tests.docs.result_tables_page import PAGE, page


def test_the_page_of_result_tables_is_current():
    assert PAGE.read_text() == page(), "Run: python -m tests.docs.result_tables_page"
