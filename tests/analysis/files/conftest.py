import pytest


@pytest.fixture
def saved(tmp_path):
    """A file with these bytes, or this text in UTF-8."""

    def save(content):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save
