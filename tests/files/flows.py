"""Small industry files, with footers worked out apart from the product's own code."""

from tests.files.uploads import MSID, OTHER_MSID

D0265 = [
    "ZHD||D0265001|R|LOND|G|CAPG|20260601120000||||OPER",
    *("DIS|LOND", "LLF|007", "SDT|20260617", "SPL|1|1.074", "SPL|2|1.075"),
]
P0282 = [
    "AAA|P0282001|D|20260618090000|VP|FLXA|SV|UKDC|7|OPER|",
    *("MSA|20260617|", "MSB|_C|", "MSC|V__CFLXA001|"),
    *(f"MSI|{MSID}|{OTHER_MSID}|", "MSP|1|0.5000|", "MSP|2|-0.0141|"),
    *(f"MSI|{OTHER_MSID}||", "MSP|1|2.0000|"),
]


def checksum(records: list[str]) -> int:
    total = 0
    for record in map(str.encode, records):
        for start in range(0, len(record), 4):
            total ^= int.from_bytes(record[start : start + 4].ljust(4, b"\0"), "big")
    return total


def sealed(records: list[str], footer: str) -> str:
    return "\n".join([*records, f"{footer}|{len(records) + 1}|{checksum(records)}|\n"])


def d0036(day: str, count: int, *quantities: str) -> str:
    body = []
    for quantity in quantities:
        body += [f"101|{MSID}|{quantity}|ALDR|", f"102|{day}|"]
        body += [f"103|{'E' if n == 2 else 'A'}|{n}.0|" for n in range(1, count + 1)]
    header = "ZHV|0001|D0036001|C|DATA|X|ALDR|20260618090000||||OPER|"
    return "\n".join([header, *body, f"ZPT|0001|{len(body)}||1|20260618090001|\n"])


def neta(flow: str, *body: str) -> str:
    header = f"AAA|{flow}|D|20260618090000|VP|FLXA|SV|UKDC|7|OPER|"
    return sealed([header, *(f"{record}|" for record in body)], "ZZZ")
