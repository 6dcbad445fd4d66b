import os
import uuid

import pytest
from hypothesis import HealthCheck, settings

from tests.support import shared
from tests.support.s3 import ENVIRONMENT, SeaweedFS

settings.register_profile(
    "quick", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")

# No client may look beyond loopback, or at the developer's own AWS settings. Port 9 answers nobody.
for _name in [name for name in os.environ if name.startswith("AWS_")]:
    del os.environ[_name]
os.environ.update(ENVIRONMENT, AWS_ENDPOINT_URL="http://127.0.0.1:9")


@pytest.fixture(scope="session")
def real():
    """The folder of real files and other programs' results."""
    if not (shared.FOLDER / "data").is_dir():
        pytest.skip("needs the real files, in ../shared or where CLOUDWIND_SHARED points")
    return shared.FOLDER


@pytest.fixture(scope="session")
def s3_server(tmp_path_factory):
    with SeaweedFS(tmp_path_factory.mktemp("seaweedfs")) as server:
        yield server


@pytest.fixture
def s3(s3_server, monkeypatch):
    """An empty prefix on the S3 server, to which this process and its children now point."""
    monkeypatch.setenv("AWS_ENDPOINT_URL", s3_server.endpoint)
    return f"s3://{s3_server.bucket}/{uuid.uuid4().hex}"


@pytest.fixture(params=["folder", "s3"])
def any_store(request, tmp_path):
    return str(tmp_path / "store") if request.param == "folder" else request.getfixturevalue("s3")


@pytest.fixture(scope="session")
def client():
    from distributed import Client, LocalCluster

    loopback = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, scheduler_kwargs={"dashboard": False}, **loopback) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client
