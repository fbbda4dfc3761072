from xml.etree.ElementTree import fromstring

import pytest

from sizing.catalog import KINDS


@pytest.mark.parametrize("kind", KINDS.values(), ids=list(KINDS))
def test_every_kind_has_a_chart_of_its_result(http, kind):
    job = http.post(f"/v1/jobs/{kind.name}", json=kind.example, headers={"Prefer": "wait=60"}).json()
    response = http.get(f"/v1/jobs/{job['id']}/chart.svg")
    assert (response.status_code, response.headers["content-type"]) == (200, "image/svg+xml")
    assert response.headers["content-security-policy"] == "default-src 'none'"
    chart, svg = kind.chart(kind.result.model_validate(job["result"])), fromstring(response.content)
    assert svg.find("{*}title").text == chart.title
    series = svg.findall("*[@class='series']")
    assert [group.find("{*}title").text for group in series] == [line.label for line in chart.lines]
    assert any(len(group) > 1 for group in series)


def test_an_unknown_job_has_no_chart(http):
    response = http.get("/v1/jobs/absent/chart.svg")
    assert (response.status_code, response.headers["content-type"]) == (404, "application/problem+json")


def test_a_job_with_no_result_has_no_chart(http):
    slow = {
        "site": {"dataset_id": "sample"},
        "dispatch": "time_of_use",
        "capacities_kwh": list(range(1, 201)),
    }
    address = http.post("/v1/jobs/economics", json=slow).headers["location"]
    assert http.get(f"{address}/chart.svg").status_code == 409
    http.delete(address)
    response = http.get(f"{address}/chart.svg")
    assert response.status_code == 409
    assert "only one that has succeeded" in response.json()["detail"]
