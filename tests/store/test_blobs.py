import os
from concurrent.futures import ThreadPoolExecutor

import pytest
import zstandard
from sqlalchemy import func, select, update

from dockprice.store import archives, blobs, models
from dockprice.store.tables import blob_chunks
from tests.problems import refused

pytestmark = pytest.mark.integration


@pytest.mark.parametrize(("size", "chunks"), [(0, 0), (10, 1), (11, 2), (256, 26)])
def test_a_blob_is_stored_once_in_chunks_and_comes_back_whole(connection, monkeypatch, size, chunks):
    monkeypatch.setattr(blobs, "CHUNK_BYTES", 10)
    data = bytes(range(size))
    digests = {blobs.put(connection, data, owner) for owner in ("a", "a", "b")}
    assert [blobs.get(connection, digest) for digest in digests] == [data]
    assert connection.scalar(select(func.count()).select_from(blob_chunks)) == chunks


def test_a_blob_goes_with_its_last_owner(connection):
    digest = blobs.put(connection, b"shard", "a")
    assert blobs.keep(connection, digest, "b")
    blobs.release(connection, "a")
    assert blobs.get(connection, digest) == b"shard"
    blobs.release(connection, "b")
    with refused("not-stored"):
        blobs.get(connection, digest)


@pytest.mark.parametrize("damaged", [b"not zstd", zstandard.compress(b"shart")])
def test_damage_is_noticed(connection, damaged):
    digest = blobs.put(connection, b"shard", "a")
    connection.execute(update(blob_chunks).values(data=damaged))
    with refused("not-stored"):
        blobs.get(connection, digest)


def test_runs_that_share_a_shard_never_delete_it_under_each_other(database):
    def use(owner):
        for _ in range(25):
            with database.begin() as connection:
                digest = blobs.put(connection, b"shard", owner)
            with database.begin() as connection:
                assert blobs.get(connection, digest) == b"shard"
                blobs.release(connection, owner)

    with ThreadPoolExecutor(3) as pool:
        list(pool.map(use, "abc"))
    with database.begin() as connection:
        assert connection.scalar(select(func.count()).select_from(blob_chunks)) == 0


def test_a_model_gets_a_new_version_only_when_it_changes(connection):
    labels = [models.add(connection, "emulator", "uk", data, {}).label for data in (b"1", b"1", b"2", b"1")]
    assert labels == ["uk@1", "uk@1", "uk@2", "uk@3"]
    assert models.resolve(connection, "emulator", "uk").label == "uk@3"
    assert blobs.get(connection, models.resolve(connection, "emulator", "uk@2").digest) == b"2"
    for kind, label in [("durations", "uk"), *(("emulator", f"uk@{v}") for v in ("4", "", "x", "9" * 30))]:
        with refused("not-stored", "models list"):
            models.resolve(connection, kind, label)


def test_an_archive_depends_on_content_alone(tmp_path):
    (tmp_path / "model").mkdir()
    (tmp_path / "model" / "größe.json").write_text("{}")
    first = archives.archive(tmp_path / "model")
    os.utime(tmp_path / "model" / "größe.json", (1e9, 1e9))
    (tmp_path / "model" / ".env").write_text("a secret")
    assert archives.archive(tmp_path / "model") == first
    archives.extract(first, tmp_path / "copy")
    assert [(file.name, file.read_text()) for file in (tmp_path / "copy").iterdir()] == [("größe.json", "{}")]
