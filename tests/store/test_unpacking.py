"""Nothing that is stored unpacks to a size without a limit."""

import io
import tracemalloc
import zipfile
from contextlib import closing

import numpy as np
import polars as pl
import pytest
import zstandard
from sqlalchemy import update

from dockprice.base.packing import pack, unpack
from dockprice.base.problems import InputError
from dockprice.estimation.durations.storing import model_from_bytes
from dockprice.store import archives, blobs
from dockprice.store.database import Database
from dockprice.store.tables import blob_chunks
from tests.problems import refused
from tests.services.servers import new_database

ZEROS = bytes(80 * 2**20)


def zipped(files, method=zipfile.ZIP_DEFLATED):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", method) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return content.getvalue()


@pytest.mark.parametrize(
    ("files", "method", "cause"),
    [
        ({"model.json": ZEROS}, zipfile.ZIP_DEFLATED, "83,886,080 bytes when unpacked; the limit is"),
        ({str(number): b"" for number in range(10_001)}, zipfile.ZIP_STORED, "10,001 files"),
        ({"model.json": b"{}"}, zipfile.ZIP_BZIP2, "use Deflate"),
    ],
)
def test_a_zip_beyond_the_limits_is_refused_before_anything_is_unpacked(tmp_path, files, method, cause):
    content = zipped(files, method)
    with pytest.raises(InputError, match=cause):
        archives.extract(content, tmp_path)
    assert list(tmp_path.iterdir()) == []
    with pytest.raises(InputError, match=cause):
        model_from_bytes(content)


def test_our_own_archive_of_the_most_repetitive_file_is_within_the_limits(tmp_path):
    (tmp_path / "zeros").write_bytes(ZEROS)
    assert archives.extract(archives.archive(tmp_path / "zeros"), tmp_path / "copy").stat().st_size == len(
        ZEROS
    )


@pytest.mark.integration
@pytest.mark.parametrize("states_its_size", [True, False])
def test_a_chunk_larger_than_its_blob_is_not_unpacked(connection, states_its_size):
    digest = blobs.put(connection, b"shard", "a")
    frame = zstandard.ZstdCompressor(write_content_size=states_its_size).compress(ZEROS)
    connection.execute(update(blob_chunks).values(data=frame))
    tracemalloc.start()
    try:
        with refused("not-stored"):
            blobs.get(connection, digest)
        assert tracemalloc.get_traced_memory()[1] < len(ZEROS) / 10
    finally:
        tracemalloc.stop()


@pytest.mark.integration
def test_a_blob_over_the_limit_is_neither_stored_nor_fetched(postgres):
    url, data = new_database(postgres), bytes(10**6 + 1)
    with closing(Database(url)) as generous, closing(Database(url, blob_megabytes=1)) as strict:
        generous.ensure_tables(upgrade=True)
        with generous.begin() as connection:
            digest = blobs.put(connection, data, "a")
        for use in (lambda c: blobs.get(c, digest), lambda c: blobs.put(c, data, "b")):
            with refused("too-large", "DOCKPRICE_BLOB_MEGABYTES"), strict.begin() as connection:
                use(connection)


def test_packed_bytes_cannot_ask_for_more_memory_than_their_arrays_need():
    with pytest.raises(ValueError, match="cannot be kept as"):
        unpack(pack(np.arange(3)).replace(b'["<i8", [3]', b'["U999",[3]'), np.ndarray)
    lists = {"lengths": np.array([10**7]), "items": pl.Series([1])}
    with pytest.raises(ValueError, match="do not match"):
        unpack(pack(lists), pl.Series)
