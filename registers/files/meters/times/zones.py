"""The zone of a meter file's times, where a column or a remark gives it."""

from dataclasses import replace

from registers.files.cells.text import shown
from registers.files.faults import refusal
from registers.files.meters import vocabulary as words
from registers.files.meters.series import When
from registers.files.streaming.body import Body

_LONDON = {"+00:00", "+01:00", words.LOCAL}


def zone_column(body: Body, free: list[int]) -> int | None:
    def is_zone(place: int) -> bool:
        zones = [words.zone_of(cell, body.headers[place]) for cell in body.values(place)[:12]]
        return 2 * sum(map(bool, zones)) > len(zones)

    return next(iter(body.chosen_for("time_zone") or filter(is_zone, free)), None)


def with_zone(body: Body, when: When, place: int | None, *, is_row_per_day: bool) -> When:
    """A row per reading takes each row's offset. Otherwise the column tells the file's clock."""
    if place is None:
        return when
    zones = {words.zone_of(cell, body.headers[place]) for cell in body.cells([place])[place]}
    if not (is_row_per_day or when.numbered or words.LOCAL in zones):
        body.notes.add(f"Each time was read in the zone that {body.label(place)} gives.")
        return replace(when, zone=place, has_offsets=True)
    if not zones <= _LONDON:
        return when  # It is left spare, and stops the file.
    return replace(when, zone=place, clock="utc" if zones == {"+00:00"} else "local")


def refuse_foreign_zone(body: Body) -> None:
    if line := words.foreign_zone_in([*body.titles, *body.footers]):
        message = (
            f"The file says {shown(line)}, which is neither UTC nor London's clock. "
            "Give each time its offset or, if it is one of those, say which with --clock."
        )
        raise refusal(body.source, "time zone", message)
