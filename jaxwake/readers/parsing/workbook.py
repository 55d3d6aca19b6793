"""The sheets of an Excel or OpenDocument workbook, as CSV.

This file runs as a process of its own, because calamine allocates memory for every cell between the first and
the last, and aborts the process if there is not enough. One stray cell in a far corner can cause that.
"""

import contextlib
import csv
import datetime
import io
import json
import re
import subprocess
import sys
import zipfile
from functools import partial
from typing import Any

_MEMORY_BYTES = 3 * 2**30
_SECONDS = 120


def sheets(data: bytes, file: object) -> dict[str, bytes]:
    """The sheets that are not empty, by name."""
    from jaxwake.core import limits
    from jaxwake.core.errors import InputError

    command = [sys.executable, "-P", __file__, str(limits.SHEET_CELLS)]
    too_large = InputError(
        f"{file}: its sheets span more cells than the limit of {limits.SHEET_CELLS:,}. "
        "Delete stray cells far from the table, or save the sheet as CSV."
    )
    try:
        done = subprocess.run(command, input=data, capture_output=True, timeout=_SECONDS, check=False)
    except subprocess.TimeoutExpired:
        raise too_large from None
    cause = done.stderr.lower()
    if done.returncode and any(word in cause for word in (b"memory", b"capacity overflow", b"limit")):
        raise too_large
    if b"merged numbers" in cause:
        raise InputError(f"{file} has numbers in merged cells. Split those, or save it as .xlsx.")
    if done.returncode:
        raise InputError(f"{file}: the workbook is damaged or has a password. Save the sheet as CSV.")
    if not (found := {name: text.encode(errors="replace") for name, text in json.loads(done.stdout).items()}):
        raise InputError(f"{file} is empty. Check that it was saved, with the results of its formulas.")
    return found


def _cell(value: object) -> object:
    if isinstance(value, float):
        return f"{value:.0f}" if value.is_integer() and abs(value) < 1e15 else repr(value)
    if isinstance(value, datetime.timedelta):
        return str(datetime.timedelta(seconds=round(value.total_seconds()))) if value.days == 0 else "24:00"
    if isinstance(value, datetime.datetime):  # stored as a float of days, so round to the second
        return (value + datetime.timedelta(seconds=0.5)).replace(microsecond=0).isoformat(" ")
    return " ".join(value.split()) if isinstance(value, str) else getattr(value, "value", value)  # as #REF!


def _in_percent(text: str, cell: re.Match[str]) -> str:
    return cell[1] + text.format(f"{100 * float(cell[2]):.15g}")


def _as_shown(data: bytes) -> bytes:
    """calamine ignores formats, so rewrite percentages as text (`8%`) and unsaved results as `#N/A`."""
    if not zipfile.is_zipfile(io.BytesIO(data)):
        return data
    book, shown = zipfile.ZipFile(io.BytesIO(data)), io.BytesIO()
    styles = book.read("xl/styles.xml").decode() if "xl/styles.xml" in book.namelist() else ""
    formats = {"9", "10", *re.findall(r'<numFmt numFmtId="(\d+)" formatCode="[^"]*[0#] ?%', styles)}
    listed = re.findall(r'<xf\b[^>]*?numFmtId="(\d+)"', styles.partition("<cellXfs")[2])
    shares = "|".join(str(style) for style, one in enumerate(listed) if one in formats) or "none"
    formula, number = r"(?:<f[^>]*/>|<f[^<]*</f>)", r"([-+.\deE]+)"
    percents = {
        rf'(<c r="\w+")[^>]*? s="(?:{shares})"(?: t="n")?>{formula}?<v>{number}</v>': ' t="str"><v>{}%</v>',
        rf'(office:value-type=)"percentage" office:value="{number}"': '"string" office:string-value="{}%"',
    }
    lost = rf'(<c r="\w+")(?![^>]*"str")[^>]*>{formula}(?:<v ?/>|<v></v>)?</c>'
    with zipfile.ZipFile(shown, "w") as copy:
        for name in (name for name in book.namelist() if "media/" not in name):
            content = book.read(name).decode("latin-1")
            if any('"float"' in cell for cell in re.findall(r'<[^<>]*rows-spanned="(?!1")[^>]*', content)):
                sys.exit("merged numbers")  # calamine cannot tell which cells are merged in OpenDocument
            for cell, text in percents.items():
                content = re.sub(cell, partial(_in_percent, text), content)
            content = re.sub(lost, r'\1 t="e"><v>#N/A</v></c>', content)
            copy.writestr(name, content.encode("latin-1"))
    return shown.getvalue()


def _rows(sheet: Any) -> list[list[object]]:
    """The rows. A merged cell's value is repeated down its rows, and a number also across its columns."""
    from python_calamine import MergedCellsNotSupported

    rows, (top, left) = sheet.to_python(preserve_errors=True), sheet.start
    with contextlib.suppress(MergedCellsNotSupported):
        for (row, column), (last_row, last_column) in sheet.merged_cell_ranges:
            if 0 <= row - top < len(rows) and 0 <= column - left < sheet.width:
                value = rows[row - top][column - left]
                count = 1 if isinstance(value, str) else min(last_column, sheet.end[1]) - column + 1
                for cells in rows[row - top : last_row - top + 1]:
                    cells[column - left : column - left + count] = [value] * count
    return rows


def _main() -> None:
    with contextlib.suppress(ImportError, ValueError, OSError):  # not every system has such a limit
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (_MEMORY_BYTES, _MEMORY_BYTES))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    book, cells, found = CalamineWorkbook.from_filelike(io.BytesIO(_as_shown(sys.stdin.buffer.read()))), 0, {}
    for about in book.sheets_metadata:
        sheet = book.get_sheet_by_name(about.name) if about.typ == SheetTypeEnum.WorkSheet else None
        if sheet is None or sheet.start is None or sheet.end is None:
            continue
        cells += (sheet.end[0] + 1) * sheet.width
        if cells > int(sys.argv[1]):
            raise MemoryError
        text = io.StringIO("\n" * sheet.start[0])  # so that line numbers equal the sheet's row numbers
        text.seek(0, io.SEEK_END)
        rows = _rows(sheet)
        if sheet.width == 1:  # CSV that was pasted into one column
            text.writelines(f"{_cell(row[0])}\n" for row in rows)
        else:
            csv.writer(text, lineterminator="\n").writerows(map(_cell, row) for row in rows)
        if text.getvalue().strip(", \n"):
            found[about.name] = text.getvalue()
    print(json.dumps(found))


if __name__ == "__main__":
    _main()
