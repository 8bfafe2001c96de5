"""Finds the delimiter and the header of a CSV file.

The plain reading is that the first row is the header. It is taken whenever it is consistent with
the rows below. Only otherwise are rows taken for titles, and the layout then says what is in doubt.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice, pairwise, zip_longest
from typing import NamedTuple

from .csv_rows import DELIMITERS, Row, count_filled, rows_of
from .naming_columns import GAPS, NU_LABELS, PRICE_LABEL, counts_up, is_id_label
from .numerals import is_number
from .table import ERROR_CELL, normalised
from .text import Text

_SAMPLE = 200  # rows
_NO_DELIMITER = "\x1f"  # for a table of one column
_YEAR = re.compile(r"(1\d|20|21)\d\d")


class Layout(NamedTuple):
    delimiter: str
    header_line: int
    labels: list[str]
    doubts: tuple[str, ...] = ()  # for the user to hear of
    refusal: str = ""  # why the table cannot be read so, although it comes closest
    merit: tuple[float, ...] = ()  # by which the readings under other delimiters are compared


def find_layout(text: Text, products: Sequence[str] | None, header_row: int | None) -> Layout:
    wanted = {normalised(label).lower() for label in products or ()}
    has_products = products is None or bool(products)
    delimiters = [one for one in DELIMITERS + " " if one in text.content[: 1 << 20]]
    readings = [
        _layout_under(text, delimiter, wanted, header_row)
        for delimiter in delimiters + [_NO_DELIMITER] * (not has_products)
    ]
    layout = max(filter(None, readings), key=lambda layout: layout.merit, default=None)
    if layout is None and header_row is not None:
        raise ValueError(
            f"header_row is {header_row}, but that row of {text.path} is no header above a table; "
            "the file's first line is row 1"
        )
    if layout is None:
        needs = "names at least two products" if has_products else "names the columns"
        raise ValueError(
            f"{text.path} holds no table: it needs a header that {needs}, and then a row for each "
            "agent, split by commas, semicolons or tabs"
        )
    if layout.refusal:
        raise ValueError(f"{text.path}{layout.refusal}")
    return layout


def is_remark(cells: list[str], width: int) -> bool:
    """A row that starts with # is data if it could be: an agent may be named "#1"."""
    if not cells[0].startswith("#"):
        return False
    numbers, fits = _count_numbers(cells[1:]), len(cells) >= width
    is_one_word = len(cells[0].split()) == 1
    is_name = cells[0][1:2].isdigit() or (is_one_word and count_filled(cells) > 1)
    is_error = ERROR_CELL.fullmatch(cells[0]) and (fits or cells[0].strip("# "))
    return not (numbers > 1 or (fits and (numbers or is_name)) or is_error)


def could_be_data(remark: list[str], width: int) -> bool:
    """A remark as wide as the table is one beyond doubt only if it is a sentence in one cell."""
    is_sentence = remark[0].startswith("# ") or not remark[0].strip("# ")
    return len(remark) == width and not (is_sentence and count_filled(remark) == 1)


def _layout_under(
    text: Text, delimiter: str, wanted: set[str], header_row: int | None
) -> Layout | None:
    rows = rows_of(text, delimiter)
    if header_row is not None:
        rows = (row for row in rows if row[0] >= header_row)
    try:
        sample = list(islice(rows, _SAMPLE))
    except ValueError:
        if delimiter in (" ", _NO_DELIMITER):  # under those, a cell's quotes may seem left open
            return None
        raise
    if header_row is None:
        sample = _without_remarks(sample)
    if len(sample) < 2 or header_row not in (None, sample[0][0]):
        return None
    start = 0 if header_row is not None else _count_titles(sample)
    if start is None:
        return None
    titles, (line, labels), body = sample[:start], sample[start], sample[start + 1 :]
    labels = _with_label_for_row_names(labels, body)
    if not _splits_well(text, delimiter, labels, body):
        return None
    widths = [len(cells) for _, cells in body]
    fitting = widths.count(len(labels)) / len(body)
    numbers = sum(_count_numbers(cells) for _, cells in body) / sum(widths)
    is_clear = _is_clearly_a_header(labels, body, wanted)
    is_consistent = fitting == 1 and len(labels) > 1
    is_plain = is_consistent and not titles
    merit = is_plain, is_consistent and is_clear, numbers, is_consistent, not titles, fitting
    layout = Layout(delimiter, line, labels, merit=merit)
    return layout if header_row is not None else _with_doubts(layout, titles, body, wanted)


def _without_remarks(sample: list[Row]) -> list[Row]:
    """NumPy writes its header as the last remark above the numbers."""
    widths = Counter(len(cells) for _, cells in sample if not cells[0].startswith("#"))
    width = max(widths, key=widths.__getitem__, default=0)
    kept = [row for row in sample if not is_remark(row[1], width)]
    above = [row for row in sample if kept and row[0] < kept[0][0]]
    if above and len(above[-1][1]) == width == _count_numbers(kept[0][1]):
        kept.insert(0, above[-1])
    if kept and kept[0][1][0].strip("# ") and kept[0][1][0].startswith("#") and len(kept) > 1:
        line, (first, *others) = kept[0]
        if _count_numbers(kept[1][1]) == width:
            kept[0] = line, [first.removeprefix("#"), *others]
    return kept


def _count_titles(sample: list[Row]) -> int | None:
    """Count the rows above the header, which is the first that labels most of the columns."""
    lower_half = sample[len(sample) // 2 :]
    used = {k for _, cells in lower_half for k, cell in enumerate(cells) if cell.strip()}
    for count, (line, cells) in enumerate(sample[:-1]):
        labels = _with_label_for_row_names(cells, sample[count + 1 :])
        labelled = {k for k in used if k < len(labels) and labels[k].strip()}
        is_index = len(labels) > 1 and not labels[0].strip()  # pandas and R give it no label
        if 2 * len(labelled) + is_index <= len(used):
            continue
        next_line, next_cells = sample[count + 1]
        stands_apart = next_line > line + 1 or count_filled(next_cells) > count_filled(cells)
        if not (stands_apart and _labels_all_numbers(next_cells, sample[count + 2 :])):
            return count
    return None


def _with_label_for_row_names(labels: list[str], body: list[Row]) -> list[str]:
    """R's write.table has one label fewer than columns, as the rows' names go without."""
    if not body or any(len(cells) != len(labels) + 1 for _, cells in body):
        return labels
    names = [cells[0] for _, cells in body]
    are_words = len(set(names)) == len(names) and not _count_numbers(names)
    has_own_header = _labels_all_numbers(body[0][1], body[1:], least=1) or (
        not _count_numbers(body[0][1][:1]) and _are_years(body[0][1])
    )
    is_filled = len(labels) > 1 and count_filled(labels) == len(labels)
    has_last = any(cells[-1].strip() for _, cells in body)
    is_like_r = is_filled and has_last and not has_own_header and (counts_up(names) or are_words)
    return ["", *labels] if is_like_r else labels


def _splits_well(text: Text, delimiter: str, labels: list[str], body: list[Row]) -> bool:
    """Spaces also stand within names, so they split only a table that a program must have made."""
    if delimiter != " ":
        is_split = len(labels) > 1 and 2 * sum(len(cells) > 1 for _, cells in body) >= len(body)
        return is_split or delimiter == _NO_DELIMITER
    is_even = all(len(cells) == len(labels) for _, cells in body)
    has_numbers = len(list(_numeric_columns(body))) > 1
    return len(labels) > 1 and is_even and (has_numbers or text.content.startswith('"'))


def _with_doubts(layout: Layout, titles: list[Row], body: list[Row], wanted: set[str]) -> Layout:
    line, labels = layout.header_line, layout.labels
    confirm = f"header_row={line} confirms it"
    numeric = set(_numeric_columns(body))
    if _labels_all_numbers(body[0][1], body[1:]) and not _count_numbers(labels):
        return layout._replace(
            refusal=f", rows {line} and {body[0][0]}: either could be the header, as neither holds "
            "a number; delete the other, or give header_row"
        )
    doubts = []
    is_clear = _is_clearly_a_header(labels, body, wanted)
    numbers = [label.strip() for label in labels if is_number(label)]
    if numbers and not is_clear:
        are_codes = all(map(str.isdecimal, numbers)) and len(set(numbers)) == len(numbers)
        if not are_codes or (len(numbers) == len(labels) and not _counts_from_zero(numbers)):
            return layout._replace(
                refusal=f" holds no table, as row {line} looks like an agent and not like a header;"
                f" add a header, or give header_row={line} if it is one"
            )
        doubts.append(f"row {line} could be an agent, but is read as the header; {confirm}")
    for title_line, cells in titles:
        has_a_number = any(is_number(cell) for k, cell in enumerate(cells) if k in numeric)
        is_wide = 2 * count_filled(cells) > len(labels)
        if has_a_number or is_wide or not is_clear:
            doubts.append(
                f"row {title_line} is skipped as a title, and row {line} is the header; {confirm}"
            )
            break
    return layout._replace(doubts=tuple(doubts))


def _is_clearly_a_header(labels: list[str], body: list[Row], wanted: set[str]) -> bool:
    """Something about it could not stand in an agent's row."""
    spellings = list(map(normalised, labels))
    if wanted and wanted <= set(map(str.lower, spellings)):
        return True
    for k in _numeric_columns(body):
        if k < len(labels) and (_is_word(labels[k]) or (k == 0 and not spellings[k])):
            return True
    for label in spellings:
        if is_id_label(label) or PRICE_LABEL.fullmatch(label) or label.lower() in NU_LABELS:
            return True
    return _are_years(labels) and not any(_are_years(cells) for _, cells in body)


def _are_years(cells: list[str]) -> bool:
    """The numbers among the cells are years, and all different."""
    numbers = [cell.strip() for cell in cells if is_number(cell)]
    is_each = bool(numbers) and all(map(_YEAR.fullmatch, numbers))
    return is_each and all(one != other for one, other in pairwise(sorted(numbers)))


def _counts_from_zero(numbers: list[str]) -> bool:
    return numbers[0] == "0" and counts_up(numbers)


def _labels_all_numbers(cells: list[str], body: list[Row], least: int = 2) -> bool:
    """The row holds no number, and a word of its own above every column of numbers."""
    if _count_numbers(cells):
        return False
    words = [cells[k] if k < len(cells) else "" for k in _numeric_columns(body)]
    words = words[1:] if words and not cells[0].strip() and not words[0].strip() else words
    return len(set(words)) == len(words) >= least and all(map(_is_word, words))


def _numeric_columns(body: list[Row]) -> Iterator[int]:
    """Yield the columns in which most of the values are numbers."""
    for k, column in enumerate(zip_longest(*(cells for _, cells in body[:50]), fillvalue="")):
        if _count_numbers(column) > sum(map(_is_word, column)):
            yield k


def _is_word(cell: str) -> bool:
    is_gap = cell.strip().lower() in GAPS or ERROR_CELL.fullmatch(cell)
    return not (is_gap or is_number(cell))


def _count_numbers(cells: Sequence[str]) -> int:
    return sum(map(is_number, cells))
