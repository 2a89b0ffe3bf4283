import os
from pathlib import Path

import pytest
from hypothesis import settings

# Two test processes share the cores; idle BLAS threads only get in their way.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")

ROOT = Path(__file__).parent.parent


@pytest.fixture(scope="session")
def examples():
    return ROOT / "examples"


@pytest.fixture(scope="session")
def field():
    """Field data that carries other people's licences, and so is not in the repository."""
    folder = Path(os.environ.get("GARANSI_FIELD_DATA", ROOT.parent / "shared" / "data" / "field"))
    if not folder.is_dir():
        pytest.skip("no field data: set GARANSI_FIELD_DATA to the folder that holds it")
    return folder
