"""Feeds each parser damaged input, and reports anything but clean rows or a clear refusal.

python -m tests.files.fuzz [PARSER...] [--seconds 600] [--seed 0]
"""

import argparse
import io
import json
import tempfile
import time
import traceback
import zipfile
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from random import Random

import polars as pl

from registers.domain.faults import Refused
from registers.domain.tables import TABLES
from registers.files import ReadOptions, read, write_with_faults
from registers.files.cells.cell_rules import Style, rule_for
from registers.files.cells.text import BadCell
from registers.files.meters.times.timing import Timing
from tests.files import flows
from tests.files.foreign.test_insights import ACTION, FLAGS, PN, as_csv
from tests.files.savings import Saving, random_frame, zipped
from tests.files.uploads import MSID, OTHER_MSID, joined, lines, times

_PIECES = [
    *"\"',;|\t\n\r -.:/+eE0159#%=()\0\x1f\ufeffé٣²",
    *("24:00", "00:00", "9999", "0000", "1e999", "1.2E+12", "31/02/26", "0001-01-01", "Null"),
    *("9999-12-31 24:00", "1900-01-01 00:00+14:00", "Total", "kWh", "Export", "Date", "MPAN", "AI"),
    *("25/10/2026", "29/03/2026", "9" * 40, MSID),
]
_CELLS = [
    "17 Jun 2026 1:30 PM",
    "2026-10-25T01:30:00+01:00",
    "46190.5",
    "1,234.5",
    "_A",
    "07:30",
    MSID,
]


def mutated(random: Random, data: bytes) -> bytes:
    for _ in range(random.choice([1, 1, 2, 3, 8])):
        at, reach = random.randint(0, len(data)), random.choice([0, 1, 1, 3, 12, 200])
        source = random.randint(0, len(data))
        pieces = [b"", random.randbytes(1), data[source : source + random.randint(1, 60)]]
        piece = random.choice([*pieces, *(random.choice(_PIECES).encode() for _ in range(4))])
        data = data[:at] + piece + data[at + reach :]
    return data


def _saved(random: Random, format: str, packing: str = "") -> bytes:
    table, saving = random.choice(list(TABLES.values())), Saving(random)
    saving.format, saving.packing = format, packing
    return saving.save(table, random_frame(random, table))[1]


def text_file(random: Random) -> bytes:
    return mutated(random, _saved(random, "csv"))


def typed_file(random: Random) -> bytes:
    """A register as a person types it, or a dataset of Elexon's."""
    schedule, start = "Schedule,Primary MSID,From,Method,MSID", f"S,{MSID},1/6/2026,percentage"
    site = "Declaration,Supplier,Site,Type,Import MSID,Export MSID,Role,From,Closing"
    period = {"settlementDate": "2026-06-17", "settlementPeriod": 1}
    layouts = [
        lines(f"{schedule},Value,SP1,SP2-4", [f"{start},{MSID},70,,20", f",,,,{OTHER_MSID},,5,"]),
        lines(f"{schedule},SP,Value,Unit", [f"{start},{MSID},1-4,70,%", f",,,,{OTHER_MSID},All,,"]),
        lines(site, [f"D,A,Mill,msid,{MSID},{OTHER_MSID},,1/6/2026,", f",,,,{OTHER_MSID},,,,"]),
        lines(joined(["GSP Group,Date", *times(1)]), [joined(["_A,29/03/2026", *range(48)])]),
        lines(
            "GSP Group,Date,From SP,To SP,Take (kWh)", ["_A,25/10/2026,1,50,5", ",1/6/2026,2,,6"]
        ),
        lines(
            "event_id,MPAN 1,MPAN 2,Date,Periods,reference_date", [f"E,{MSID},,2/6/26,3-4,1/6/26"]
        ),
        json.dumps({"data": [PN, PN | {"dataset": "MELS"}]}),
        json.dumps([ACTION]),
        json.dumps([period | FLAGS | {"id": 1, "cost": 5, "volume": 2}]),
        as_csv([period | {"dataProvider": name, "price": 5, "volume": 2} for name in "AB"]),
        "elexonBmUnit,leadPartyId,leadPartyName,bmUnitType,transmissionLossFactor\nT_A,A,Al,T,.1\n",
    ]
    return mutated(random, random.choice(layouts).encode())


def meter_file(random: Random) -> bytes:
    day = random.choice(["17/06/2026", "25/10/2026", "29/03/2026"])
    clock = times(random.randint(0, 1), random.choice([5, 48]))
    numbers = range(1, random.choice([47, 49, 51]))
    layouts = [
        lines(
            "MPAN,Time,kWh,Type", (f"{MSID},{day} {t},1.5,Actual" for t in clock[:4] + clock[2:])
        ),
        lines("Date,From,To,Import kW,Export kW", (f"{day},{t},{t},1,0" for t in clock)),
        lines("MSID,Date,SP,MQ,Value,Unit", (f"{MSID},{day},{n},AI,2,Wh" for n in numbers)),
        lines(f"Time,{MSID},{OTHER_MSID}", (f"{day} {t}Z,1,2" for t in clock)),
        lines(f"MPAN {MSID}\nTime,{day},18/06/2026", (f"{t},1,2" for t in clock)),
        lines(
            joined(["MPAN,Date", *(f"{t},Flag" for t in clock)]), [f"{MSID},{day}" + ",1,A" * 48]
        ),
        lines(joined(["MPAN,Date", *numbers]), [joined([MSID, day, *numbers])] * 2),
        lines(joined([MSID, day, *numbers]), []),
        lines(
            "MPAN,Start,Zone,kWh,Col", (f"{MSID},{day} {t},BST,{n},A" for n, t in enumerate(clock))
        ),
        lines(joined(["MPAN,Date,Total", *clock, "DST"]), [joined([MSID, day, 9, *numbers])]),
        "".join(
            lines(f"MPAN: {id}\nTime,kWh", (f"{day} {t},1" for t in clock))
            for id in (MSID, OTHER_MSID)
        ),
        lines(f"#F2\n#O {MSID}\n#S 1", (f"{day},{t},1,A" for t in clock)),
    ]
    return mutated(random, random.choice(layouts).encode())


def flow_file(random: Random) -> bytes:
    """Half are sealed after the damage, so that it gets past the checksum."""
    d0036 = flows.d0036("20260617", 48, "AI").splitlines()[:-1]
    netas = [
        flows.neta("C0291002", "AGV|_A|20260617|SF|3|20260701", "AGP|1|F|E|15.5"),
        flows.neta("P0328001", "BSD|20260328|20260329", "BSB|V__CFLXA001", "BSP|48|2"),
        flows.neta(
            "P0282002", *(r[:-1] for r in flows.P0282[1:4]), f"MSJ|{MSID}", "ASJ|7", "ASP|1|2"
        ),
    ]
    others = [(text.splitlines()[:-1], "ZZZ") for text in netas]
    records, footer = random.choice(
        [(d0036, "ZPT"), (flows.D0265, "ZPT"), (flows.P0282, "ZZZ"), *others]
    )
    if random.random() < 0.5:
        return mutated(random, flows.sealed(records, footer).encode())
    damaged = mutated(random, "\n".join(records).encode()).decode(errors="replace")
    return flows.sealed(damaged.split("\n"), footer).encode()


def packed_file(random: Random) -> bytes:
    """A zip, gzip, Parquet or Excel file, damaged outside or within one of its parts."""
    format, packing = random.choice([("csv", "zip"), ("csv", "gz"), ("parquet", ""), ("xlsx", "")])
    data = _saved(random, format, packing)
    if format != "xlsx" or random.random() < 0.2:
        return mutated(random, data)
    archive = zipfile.ZipFile(io.BytesIO(data))
    parts: dict[str, bytes | str] = {name: archive.read(name) for name in archive.namelist()}
    name = random.choice([name for name in parts if name.startswith("xl/") and "theme" not in name])
    return zipped({**parts, name: mutated(random, archive.read(name))})


_SAID = {
    "map": [MSID, "column 2=effective_to", "column 3=kwh", "MPAN=quality", "column 1=time_zone"],
    "ignore": ["column 1", "column 4", "Date"],
}


def try_file(make: Callable[[Random], bytes]) -> Callable[[Random, Path], None]:
    def attempt(random: Random, path: Path) -> None:
        path.write_bytes(make(random))
        chosen = (option for option in fields(ReadOptions) if random.random() < 0.1)
        options = ReadOptions(
            **{
                o.name: random.choice(o.metadata["choices"] or _SAID.get(o.name, [MSID]))
                for o in chosen
            }
        )
        faults = []
        try:
            for batch in read(path, options=options):
                frame = batch.frame()
                required = [column.name for column in batch.table.columns if column.required]
                assert frame.schema == {**batch.table.schema, "row": pl.Int64}
                assert not any(frame[name].has_nulls() for name in required)
                assert not frame.select(batch.table.key).is_duplicated().any()
        except Refused as refused:
            faults = refused.faults
        assert all(fault.source and fault.message.endswith((".", "?")) for fault in faults)
        if faults and random.random() < 0.1:
            write_with_faults(path, faults, io.BytesIO(), options=options)

    return attempt


_RULES = {(c.kind, c.many): rule_for(c, Style()) for t in TABLES.values() for c in t.columns}


def try_cell(random: Random, _: Path) -> None:
    cell = mutated(random, random.choice(_CELLS).encode()).decode(errors="replace")
    timing = Timing(
        random.choice(["dmy", "mdy", "ymd"]), False, "end", *random.choices([True, False], k=3)
    )
    for parse in (timing.period_start, *(rule.parse for rule in _RULES.values())):
        with suppress(BadCell):
            parse(cell)


PARSERS = {
    "cells": try_cell,
    "text": try_file(text_file),
    "typed": try_file(typed_file),
    "meters": try_file(meter_file),
    "flows": try_file(flow_file),
    "packed": try_file(packed_file),
}


def main() -> int:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("parsers", nargs="*", help=f"Any of {', '.join(PARSERS)}.")
    arguments.add_argument("--seconds", type=float, default=600, help="Shared among the parsers.")
    arguments.add_argument("--seed", type=int, default=0, help="The seed of the first case.")
    given = arguments.parse_args()
    cpu = dict.fromkeys(given.parsers or PARSERS, 0.0)
    cases, failures = Counter[str](), Counter[str]()
    deadline = time.monotonic() + given.seconds
    with tempfile.TemporaryDirectory() as folder:
        while time.monotonic() < deadline:
            name, started = min(cpu, key=cpu.get), time.process_time()
            seed = given.seed + cases[name]
            try:
                PARSERS[name](Random(seed), Path(folder) / "upload")
            except (Exception, pl.exceptions.PanicException):
                failures[name] += 1
                print(f"Seed {seed}: {name}: {traceback.format_exc()}", flush=True)
            cases[name] += 1
            cpu[name] += time.process_time() - started
    for name, seconds in cpu.items():
        print(f"{name}: {cases[name]:,} cases, {seconds:.0f} s of CPU, {failures[name]} failures")
    return bool(failures)


if __name__ == "__main__":
    raise SystemExit(main())
