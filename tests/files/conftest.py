import pytest

from registers.files import limits
from registers.files.cells import distinct
from registers.files.sources import encodings
from tests.files.uploads import Uploads


@pytest.fixture
def upload(tmp_path) -> Uploads:
    return Uploads(tmp_path)


@pytest.fixture
def small_chunks(monkeypatch) -> None:
    """Make a file of a few hundred rows stream as one of millions would."""
    monkeypatch.setattr(encodings, "BLOCK_BYTES", 8_000)
    monkeypatch.setattr(limits, "CHUNK_CELLS", 1_000)
    monkeypatch.setattr(distinct, "LONG_COLUMN", 1)
