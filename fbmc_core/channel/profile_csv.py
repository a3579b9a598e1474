"""Read a table of path delays and powers, as people and spreadsheets save it."""

import codecs
import csv
import io
import re
import unicodedata
from pathlib import Path

import numpy as np

from .._checks import Array, InputError

SECONDS = {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "μs": 1e-6, "usec": 1e-6}
SECONDS |= {"microseconds": 1e-6, "ns": 1e-9, "nsec": 1e-9, "nanoseconds": 1e-9, "ps": 1e-12}
_DECIBELS = {"db": True, "dbm": True, "dbw": True, "linear": False, "lin": False, "w": False, "mw": False}
_DELAY = {"delay", "delays", "tau", "τ"}
_POWER = {"power", "powers", "gain", "gains", "pdp"}
_GROUP = {"model", "profile", "user", "channel"}
_MAX_BYTES = 2**22
_EXAMPLE = "such as delay_ns,power_db"


def read_paths(path: Path) -> tuple[Array, Array]:
    """Return the delays in seconds and the powers in dB, sorted by delay."""
    try:
        if path.stat().st_size > _MAX_BYTES:
            raise InputError(f"a profile file may have {_MAX_BYTES >> 20} MiB at most")
        return _parse(_decode(path.read_bytes()))
    except (InputError, OSError, UnicodeError, csv.Error) as error:
        raise InputError(f"{path}: {error}") from None


def _decode(data: bytes) -> str:
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError("this is a workbook or an archive; save the sheet as CSV")
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return data.decode("utf-32")
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16")
    if data.count(0) > len(data) / 4:
        return data.decode("utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:  # digits and units are the same in the Western code pages; anything else is refused
        return data.decode("cp1252", errors="replace")


def _words(cell: str) -> list[str]:
    spaced = re.sub(r"(?i)(delays?|powers?|gains?)", r" \1 ", unicodedata.normalize("NFKC", cell))
    return re.findall(r"[^\W_]+", spaced.lower())


def _columns(header: list[str], names: set[str]) -> list[int]:
    return [index for index, cell in enumerate(header) if names & set(_words(cell))]


def _table(text: str) -> tuple[str, list[str], list[tuple[int, list[str]]]]:
    """The delimiter, the header, and the numbered rows below it. A title above the header is passed over."""
    for delimiter in ";\t,| ":
        reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)
        rows = [(reader.line_num, [cell.strip("\ufeff\u200b\x1a").strip() for cell in row]) for row in reader]
        rows = [(line, row) for line, row in rows if any(row)]
        headers = [
            index
            for index, (_, row) in enumerate(rows)
            if any(delay != power for delay in _columns(row, _DELAY) for power in _columns(row, _POWER))
        ]
        with_units = [i for i in headers if SECONDS.keys() & set(_words(" ".join(rows[i][1])))]
        if with_units or (headers and delimiter != " "):
            first = (with_units or headers)[0]
            return delimiter, rows[first][1], [(n, row) for n, row in rows[first + 1 :] if not row[0].startswith("#")]
    raise InputError(f"no header row names a delay column and a power column with their units, {_EXAMPLE}")


def _column_with_unit(header: list[str], what: str, names: set[str], units: list[str]) -> tuple[int, str]:
    columns = _columns(header, names)
    if len(columns) > 1:
        raise InputError(f"{' and '.join(repr(header[i]) for i in columns)} could each be the {what}; keep one")
    found = [word for word in _words(header[columns[0]]) if word in units]
    if len(found) != 1:
        raise InputError(f"the {what} column {header[columns[0]]!r} must name one unit, {_EXAMPLE} (or power_linear)")
    return columns[0], found[0]


def _parse(text: str) -> tuple[Array, Array]:
    delimiter, header, rows = _table(text)
    delay, delay_unit = _column_with_unit(header, "delay", _DELAY, list(SECONDS))
    power, power_unit = _column_with_unit(header, "power", _POWER, list(_DECIBELS))
    if not _DECIBELS[power_unit] and {"gain", "gains"} & set(_words(header[power])):
        raise InputError(f"{header[power]!r} may be an amplitude or a power; give power_linear or power_db")
    if not rows:
        raise InputError("there are no paths below the header")
    width = max(index for index, cell in enumerate(header) if cell) + 1
    for line, row in rows:
        if any(row[width:]):
            raise InputError(
                f"line {line} has more cells than the header: {row}. With decimal commas, separate cells by semicolons."
            )
        row += [""] * (width - len(row))
    for group in set(_columns(header, _GROUP)) - {delay, power}:
        if len(names := sorted({row[group] for _, row in rows} - {""})) > 1:
            raise InputError(f"column {header[group]!r} holds several profiles ({', '.join(names)}); keep one a file")

    cells = [(line, row[column]) for line, row in rows for column in (delay, power)]
    delays, powers = np.reshape(_numbers(cells, delimiter), (-1, 2)).T
    if not _DECIBELS[power_unit]:
        if (powers < 0).any() or not powers.any():
            raise InputError(f"linear powers must be positive, but the least is {powers.min():g}. Are they in dB?")
        delays, powers = delays[powers > 0], 10 * np.log10(powers[powers > 0])
    order = np.lexsort((powers, delays))
    return delays[order] * SECONDS[delay_unit], powers[order]


def _numbers(cells: list[tuple[int, str]], delimiter: str) -> list[float]:
    """Read numbers with the decimal mark that the file shows elsewhere. Never guess what 1,090 means."""
    texts = [re.sub("[−–—‐‑‒]", "-", unicodedata.normalize("NFKC", cell)).lstrip("'") for _, cell in cells]
    texts = [re.sub(r"(?<=\d)[ '’](?=\d{3}(?!\d))", "", text) for text in texts]
    doubtful = [bool(re.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", text)) for text in texts]
    last_marks = [re.search(r"([.,])[^.,]*$", text) for text in texts]
    marks = {
        found[1]
        for found, text, doubt in zip(last_marks, texts, doubtful, strict=True)
        if found and not doubt and text.count(found[1]) == 1
    }
    if len(marks) > 1:
        raise InputError("the numbers mix decimal points and decimal commas; use one of the two")
    decimal = marks.pop() if marks else ""
    values = []
    for (line, cell), text, doubt in zip(cells, texts, doubtful, strict=True):
        if doubt and not decimal and not ("." in text and delimiter in ", "):
            raise InputError(
                f"line {line}: {cell!r} is ambiguous, with a decimal mark or a thousands separator. "
                "Write it without the separator, or with another number of decimals."
            )
        mark, thousands = (",", ".") if decimal == "," else (".", ",")
        if not re.fullmatch(rf"[-+]?(\d{{1,3}}([{thousands}]\d{{3}})+|\d+|(?=.\d))([{mark}]\d*)?([eE][-+]?\d+)?", text):
            raise InputError(f"line {line}: expected a number, found {cell!r}")
        values.append(float(text.replace(thousands, "").replace(mark, ".")))
    return values
