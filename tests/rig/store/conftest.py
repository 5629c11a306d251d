import pytest

from tests.postgres import postgres, postgres_url

__all__ = ["postgres", "postgres_url"]


@pytest.fixture(params=["sqlite", "postgresql"])
def target(request, tmp_path):
    """An empty database of each kind."""
    return tmp_path / "run.sqlite" if request.param == "sqlite" else request.getfixturevalue("postgres_url")
