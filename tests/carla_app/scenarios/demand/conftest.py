import pytest

import maps
from carla_app.scenarios.demand.files import read_demand


@pytest.fixture(scope="session")
def town05():
    return maps.load_town("Town05")


@pytest.fixture
def read(tmp_path, town05):
    """Save text or bytes as a file, and read it as demand for Town05."""

    def read(content, name="demand.csv", seed=0):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_demand(path, town05, seed)

    return read


@pytest.fixture
def movement(town05):
    return lambda arrival: (town05.routes[arrival.route].lane, town05.routes[arrival.route].turn)
