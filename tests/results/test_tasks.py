"""The long tasks: never under way twice, and not held up by one run's damaged file."""

from calculations.publication import results
from calculations.store.files import StoreError
from calculations.tasks.runs import complete_reports
from tests.support.faults import holding
from tests.support.runs import run_here


def has_reports(run):
    return run.results.filter(table__in=results.LONG_REPORTS).count() == len(results.LONG_REPORTS)


def test_a_task_is_passed_over_while_a_worker_is_on_it(run):
    with holding("complete_reports"):
        complete_reports()
    assert not has_reports(run)
    complete_reports()
    assert has_reports(run)
    with holding("complete_reports"):  # which would wait for ever if the task had kept its lock
        pass


def test_a_damaged_run_is_left_alone_and_the_others_get_their_reports(run, monkeypatch):
    damaged, tried, complete = run_here(run_type="R1"), [], results.complete

    def fail_on_one(each):
        tried.append(each)
        if each == damaged:
            raise StoreError("The stored file is missing.")
        complete(each)

    monkeypatch.setattr(results, "complete", fail_on_one)
    for _ in range(2):
        complete_reports()
    assert tried == [damaged, run]
    assert has_reports(run)
