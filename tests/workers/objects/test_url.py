"""Only the URL is read here. No client is made, so nothing is contacted."""

from pathlib import Path
from urllib.parse import quote

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from workers.objects.url import parse_store_url
from workers.settings import WorkerSettings

PLACE = "region=eu-west-1&endpoint=http://127.0.0.1:9"


@given(st.text(st.characters(exclude_categories=["Cs"]), min_size=1))
def test_any_secret_arrives_as_it_was_and_is_not_shown(secret):
    bucket = parse_store_url(f"s3://key:{quote(secret, safe='')}@data/a/b/?{PLACE}")
    assert (bucket.name, bucket.prefix, bucket.config["secret_access_key"]) == ("data", "a/b", secret)
    assert repr(bucket) == "Bucket(name='data', prefix='a/b')"


def test_a_folder_is_read_as_pathlib_writes_it():
    folder = Path("/srv/meter data/#1?")
    assert parse_store_url(folder.as_uri()) == folder


@pytest.mark.parametrize("login", ["", "key@", "key:@", ":secret@"])
@pytest.mark.parametrize("half", [None, "AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"])
def test_s3_without_whole_credentials_is_refused(login, half, monkeypatch):
    if half:
        monkeypatch.setenv(half, "given")
    with pytest.raises(ValidationError, match="credentials=instance"):
        WorkerSettings(object_store_url=f"s3://{login}data?{PLACE}")


def test_credentials_come_from_the_url_then_the_environment_or_by_choice_from_neither(monkeypatch):
    monkeypatch.setenv("AWS_ACCESS_KEY_ID", "outer")
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "hidden")
    assert parse_store_url(f"s3://inner:x@data?{PLACE}").config["access_key_id"] == "inner"
    assert parse_store_url(f"s3://data?{PLACE}").config["access_key_id"] == "outer"
    assert parse_store_url(f"s3://data?{PLACE}&credentials=instance").config.keys() == {"region", "endpoint"}


@pytest.mark.parametrize(
    "url",
    [
        "/srv/hunter2",
        "file://hunter2/srv",
        "file:hunter2",
        "gs://key:hunter2@data",
        "s3://key:hunter2/more@data",
        "s3://key:hunter2#more@data",
        "s3://key:hunter2?more@data",
        "s3://key:hunter2@",
        "s3://key:hunter2@[data",
        "s3://key:hunter2@data:9000",
        "s3://key:hunter2@data/../up",
        "s3://key:hunter2@data?regoin=x",
        "s3://key:hunter2@data?endpoint=127.0.0.1:9",
        "s3://key:hunter2@data?credentials=instance",
        "s3://key%0A:hunter2@data",
        "s3://data?credentials=hunter2",
    ],
)
def test_a_bad_url_is_refused_without_being_quoted(url):
    with pytest.raises(ValidationError) as refused:
        WorkerSettings(object_store_url=url)
    assert "hunter2" not in str(refused.value)
