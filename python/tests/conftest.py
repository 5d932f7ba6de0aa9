from pathlib import Path

import pytest


@pytest.fixture
def repository() -> Path:
    return Path(__file__).parents[2]


@pytest.fixture
def examples(repository: Path) -> Path:
    return repository / "examples"
