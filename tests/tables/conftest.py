import pytest

from dockprice.base.problems import InputError
from dockprice.tables import ReadOptions, read_table


@pytest.fixture
def read(tmp_path):
    """Reads text or bytes as a file."""

    def run(content, spec, name="table.csv", **options):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, spec, ReadOptions(**options))

    return run


@pytest.fixture
def refusal(read):
    """The message with which such a file is refused."""

    def run(*arguments, **options):
        with pytest.raises(InputError) as raised:
            read(*arguments, **options)
        return str(raised.value)

    return run
