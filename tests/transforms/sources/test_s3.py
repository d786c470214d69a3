import logging

import pytest

from tests.servers import point_aws_at
from tests.transforms.sources.reading import ATTEMPTS, DEMAND, FLOWS, everything_kept, failure, flows, read

pytestmark = pytest.mark.slow
HEADER = "origin,destination,parcels\n"


def test_a_pattern_is_listed_afresh_in_each_run(tmp_path, s3_server, monkeypatch, caplog):
    caplog.set_level(logging.DEBUG)
    monkeypatch.setenv("BUCKET", s3_server.name)
    monkeypatch.setenv("SECRET", "hunter2/+@")
    source = {"file": "s3://key:${SECRET}@${BUCKET}/logs/*.csv", "combine": "sum"}
    s3_server.put("logs/1.csv", HEADER + "A,C,10\n")
    assert flows(read(tmp_path, demand=source)) == FLOWS[:1]
    s3_server.put("logs/2.csv", HEADER + "C,A,4\n")
    caplog.clear()
    inputs = read(tmp_path, demand=source)
    assert flows(inputs) == FLOWS
    logged = [record.getMessage() for record in caplog.records if record.name != "werkzeug"]  # the server's own log
    kept = everything_kept(inputs) + str(logged)
    assert "s3://key:${SECRET}@${BUCKET}/logs/2.csv" in kept
    assert "hunter2" not in kept
    assert s3_server.name not in kept


def test_what_is_not_there(tmp_path, s3_server):
    s3_server.put("logs/1.csv", DEMAND)
    assert "was not found" in failure(tmp_path, demand=s3_server.url("absent.csv"))
    assert "was not found" in failure(tmp_path, demand="s3://no-such-bucket/d.csv")
    assert "matches no file" in failure(tmp_path, demand=s3_server.url("*.xlsx"))
    assert "is a folder" in failure(tmp_path, demand=s3_server.url("logs"))


def test_without_credentials_only_public_files_are_read(tmp_path, s3_server, monkeypatch):
    public = s3_server.put("public.csv", DEMAND, public=True)
    private = s3_server.put("private.csv", DEMAND)
    monkeypatch.delenv("AWS_ACCESS_KEY_ID")
    monkeypatch.delenv("AWS_SECRET_ACCESS_KEY")
    assert flows(read(tmp_path, demand=public)) == FLOWS
    assert "AWS_ACCESS_KEY_ID" in failure(tmp_path, demand=private)


def test_a_presigned_link(tmp_path, s3_server):
    s3_server.put("d.csv", DEMAND)
    url = s3_server.client.generate_presigned_url("get_object", {"Bucket": s3_server.name, "Key": "d.csv"})
    inputs = read(tmp_path, demand=url)
    assert flows(inputs) == FLOWS
    assert "Signature=***" in everything_kept(inputs)


@pytest.mark.parametrize("fault", [429, 503, "reset", "truncate", "stall"])
def test_faults_are_tried_again(tmp_path, http_server, monkeypatch, fault):
    point_aws_at(http_server.url(""), monkeypatch)
    source = {"file": "s3://bucket/d.csv", "timeout": 0.5}
    http_server.put("bucket/d.csv", DEMAND, [fault] * 100)
    assert f"in {ATTEMPTS} attempts" in failure(tmp_path, demand=source)
    http_server.put("bucket/d.csv", DEMAND, [fault])
    assert flows(read(tmp_path, demand=source)) == FLOWS
