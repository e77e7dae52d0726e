"""One quick pass over a text file's bytes, which spares a clean file all further cleaning."""

import unicodedata
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dockprice.tables.quotes import has_suspect_lines
from dockprice.tables.texts import DITTO_MARKS, SPACES

_CHUNK = 120_000  # small enough to stay in the processor's cache
_FIRST_ACCENT_BYTE = 0xCC  # Below it, UTF-8 has no combining accents and only one odd space.
_ODD_SPACES = [space for space in SPACES if not space.isascii()]


class Survey(NamedTuple):
    lines: int  # counted only where there could be too many
    padded_quotes: bool
    tidy_names: bool
    suspect_quotes: bool  # see `mend_quotes`


def survey(path: Path, separator: str, count_lines: bool) -> Survey | None:
    """None unless the file is UTF-8 with LF or CRLF line ends, and so can be split as it lies."""
    lines, suspect, padded, tidy = 0, False, False, True
    with path.open("rb") as file:
        file.seek(3 if file.read(3) == b"\xef\xbb\xbf" else 0)
        while block := file.read(_CHUNK):
            chunk = b"".join((b"\n", block, file.readline(_CHUNK), b"\n"))
            codes = np.frombuffer(chunk, np.uint8)
            if b"\x00" in chunk or b"\x1a" in chunk or (b"\r" in chunk and _has_bare_return(codes)):
                return None
            try:
                text = "" if (highest := codes.max()) < 128 else chunk.decode()
            except UnicodeDecodeError:
                return None
            lines += chunk.count(b"\n") - 2 if count_lines else 0
            suspect = suspect or (b'"' in chunk and has_suspect_lines(codes, separator))
            tidy = tidy and _is_tidy_text(text, highest) and _has_tidy_edges(chunk, codes, separator)
            padded = padded or (not tidy and _has_padded_quotes(chunk, separator))
    return Survey(lines, padded, tidy and not suspect, suspect)


def survey_decoded(data: bytes, separator: str) -> Survey:
    return Survey(data.count(b"\n"), _has_padded_quotes(data, separator), False, b'"' in data)


def _has_padded_quotes(data: bytes, separator: str) -> bool:
    """Whether a quoted cell may follow a space, as in `a, "b"`."""
    return b'"' in data and b" " in data and (f'{separator} "'.encode() in data or b'  "' in data)


def _has_bare_return(codes: np.ndarray) -> bool:
    return bool(codes[-2] == 13 or ((codes[:-1] == 13) & (codes[1:] != 10)).any())


def _is_tidy_text(text: str, highest_byte: int) -> bool:
    if highest_byte < _FIRST_ACCENT_BYTE:
        return "\u00a0" not in text
    odd = any(mark in text for mark in (*_ODD_SPACES, "–", "—", *DITTO_MARKS[1:]))
    return not odd and unicodedata.is_normalized("NFC", text)


def _has_tidy_edges(chunk: bytes, codes: np.ndarray, separator: str) -> bool:
    """Whether no cell starts or ends in a way that `tidy_names` would change."""
    if separator != "\t" and b"\t" in chunk:
        return False
    if b"/" in chunk and ((codes[:-1] == ord("/")) & (codes[1:] | 32 == ord("a"))).any():
        return False
    present = [mark for mark in " '=-\"" if mark.encode() in chunk]
    if not present:
        return True
    edge = (codes == ord(separator)) | (codes <= 13)
    if '"' in present:
        edge |= codes == ord('"')
    before, after = edge[:-2], edge[2:]
    untidy = {" ": np.logical_or, '"': np.logical_and}
    for mark in present:
        beside = untidy[mark](before, after) if mark in untidy else after if mark == "-" else before
        if (beside & (codes[1:-1] == ord(mark))).any():
            return False
    return True
