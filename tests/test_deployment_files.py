"""What can be checked of the container files without a Docker engine."""

import re
from pathlib import Path

import yaml

from service.settings import Settings
from workers.objects.url import parse_store_url

ROOT = Path(__file__).parents[1]


def test_compose_publishes_no_redis_port_and_has_no_default_secret():
    text = (ROOT / "docker-compose.yml").read_text()
    services = yaml.safe_load(text)["services"]
    assert [name for name, service in services.items() if "ports" in service] == ["api"]
    assert set(re.findall(r"\$\{REDIS_PASSWORD(..)", text)) == {":?"}
    assert all("healthcheck" in service and "container_name" not in service for service in services.values())


def test_compose_trusts_the_gateway_through_which_a_proxy_on_the_host_arrives():
    compose = yaml.safe_load((ROOT / "docker-compose.yml").read_text())
    [network] = compose["networks"]["default"]["ipam"]["config"]
    trusted = compose["services"]["api"]["environment"]["SIZER_TRUSTED_PROXIES"]
    assert trusted == f"${{SIZER_TRUSTED_PROXIES:-{network['gateway']}}}"


def test_compose_gives_the_api_and_the_workers_one_folder_that_their_user_owns():
    compose = yaml.safe_load((ROOT / "docker-compose.yml").read_text())
    [owned] = re.findall(r"install -d -o sizer (\S+)", (ROOT / "Dockerfile").read_text())
    for name in ("api", "worker"):
        service = compose["services"][name]
        default = service["environment"]["SIZER_OBJECT_STORE_URL"].partition(":-")[2].rstrip("}")
        assert parse_store_url(default).is_relative_to(owned)
        assert service["volumes"] == [f"objects:{owned}"]
    assert "objects" in compose["volumes"]


def test_the_image_does_not_run_as_root():
    assert re.findall(r"^USER (\S+)", (ROOT / "Dockerfile").read_text(), re.MULTILINE) == ["10001"]


def test_every_setting_is_in_the_manual():
    manual = (ROOT / "docs/operations.md").read_text()
    assert [name for name in Settings.model_fields if f"`{name.upper()}`" not in manual] == []
