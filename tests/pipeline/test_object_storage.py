import threading

from cloudwind.storage.location import Location
from tests.support.proxy import S3Proxy
from tests.support.stores import assert_same_store, run
from tests.support.towers import small_tower


def test_inputs_are_fetched_side_by_side_and_a_refused_one_is_tried_again(tmp_path, s3, s3_server, monkeypatch):
    _, source = small_tower(tmp_path)
    local = Location.of_store(source["files"])
    Location.of_store(s3).write_many({name: (local / name).read() for name in local.files()})
    refused = next(name for name in local.files() if name.endswith(".nc"))
    together, asked = threading.Barrier(3, timeout=30), []

    def wait_for_others(method, path):
        if method == "GET" and path.endswith(".nc"):
            asked.append(path)
            if len(asked) <= together.parties:
                together.wait()
        return path.endswith(refused)

    with S3Proxy(s3_server) as proxy, monkeypatch.context() as patch:
        patch.setenv("AWS_ENDPOINT_URL", proxy.endpoint)
        proxy.refuses = wait_for_others
        result = run(tmp_path / "store", source | {"files": s3})
    assert not together.broken
    assert [rejection.file for rejection in result.rejected] == [f"{s3}/{refused}"]
    others = [path for path in asked if not path.endswith(refused)]
    assert len(others) == len(set(others)) == sum(name.endswith(".nc") for name in local.files()) - 1

    assert run(tmp_path / "store", source | {"files": s3}).files_read == 1
    run(tmp_path / "fresh", source | {"files": s3})
    assert_same_store(tmp_path / "store", tmp_path / "fresh")
