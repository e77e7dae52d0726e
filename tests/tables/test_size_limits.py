import gzip
import zipfile

import openpyxl
import polars as pl
import pytest

from dockprice.base.problems import InputError
from dockprice.tables import Column, TableSpec, read_table, size_limits

SPEC = TableSpec("t", (Column("product"), Column("units", "integer")))
TEXT = "product,units\n" + "a,1\n" * 5


def test_a_file_past_the_size_limit_is_refused(refusal, monkeypatch):
    monkeypatch.setattr(size_limits, "FILE_BYTES", 30)
    assert "has 34 bytes; the limit is 30" in refusal(TEXT, SPEC)


def test_rows_past_the_limit_are_refused(tmp_path, refusal, monkeypatch):
    monkeypatch.setattr(size_limits, "ROWS", 4)
    pl.read_csv(TEXT.encode()).write_parquet(tmp_path / "t.parquet")
    for content in (TEXT, gzip.compress(TEXT.encode()), (tmp_path / "t.parquet").read_bytes()):
        assert "has 5 rows; the limit is 4" in refusal(content, SPEC)


def test_a_small_file_that_unpacks_to_a_huge_one_is_refused(tmp_path, refusal, monkeypatch):
    monkeypatch.setattr(size_limits, "FREELY_UNPACKED_BYTES", 2**20)
    assert "unpacks to more than" in refusal(gzip.compress(b"a" * 2**22), SPEC)
    with zipfile.ZipFile(tmp_path / "t.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", b"a" * 2**22)
    assert "unpacks to more than" in refusal((tmp_path / "t.xlsx").read_bytes(), SPEC)


def test_a_file_of_nothing_is_refused_without_being_held(refusal):
    assert refusal(TEXT.encode() + bytes(1000), SPEC).endswith(
        "table.csv: is damaged or is not text; a table is CSV, Parquet or xlsx"
    )


def test_one_far_cell_cannot_exhaust_the_memory(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["product", "units"])
    book.active["XFD1048576"].number_format = "0"
    book.save(tmp_path / "formatted.xlsx")
    assert len(read_table(tmp_path / "formatted.xlsx", SPEC).frame) == 0
    book.active["XFD1048576"] = 1
    book.save(tmp_path / "filled.xlsx")
    with pytest.raises(InputError, match="the limit is 100,000,000"):
        read_table(tmp_path / "filled.xlsx", SPEC)
