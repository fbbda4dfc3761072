"""How the calculator's files are served."""

import re
from importlib.resources import files
from urllib.parse import urljoin

import pytest


def test_every_file_is_reachable_from_the_page_with_its_type_and_policy(http):
    page = http.get("/")
    assert page.headers["content-type"] == "text/html; charset=utf-8"
    policy = page.headers["content-security-policy"]
    assert "default-src 'none'" in policy
    assert not re.search(r"unsafe|\*|https?:|data:", policy)
    types = {"js": "text/javascript", "css": "text/css", "svg": "image/svg+xml"}
    waiting, reached = set(re.findall(r'"web/([\w.]+)"', page.text)), {"index.html"}
    while waiting:
        reached.add(name := waiting.pop())
        response = http.get(f"/web/{name}")
        assert response.headers["content-type"].startswith(types[name.rpartition(".")[2]])
        imported = re.findall(r'from "(\.[\w./-]+)"', response.text)
        waiting |= {urljoin(f"/{name}", each)[1:] for each in imported} - reached
    web = files("service") / "web"
    assert reached == {str(each.relative_to(web)) for each in web.rglob("*.*")}


def test_an_unchanged_file_is_not_sent_again(http):
    tag = http.get("/web/main.js").headers["etag"]
    assert http.get("/web/main.js", headers={"If-None-Match": tag}).status_code == 304
    assert http.get("/web/api.js", headers={"If-None-Match": tag}).status_code == 200


@pytest.mark.parametrize("name", ["absent.js", "..%2Fapp.py", "%2E%2E", "%00"])
def test_nothing_else_is_served(http, name):
    response = http.get(f"/web/{name}")
    assert (response.status_code, response.headers["content-type"]) == (404, "application/problem+json")


def test_no_script_looks_for_words_in_what_the_service_says():
    """Its sentences may be reworded or translated. Its codes, params and fields are stable."""
    sentence = r"(?:\.(?:text|message|detail|recommendation|setup|summary|label)|textOf\(\w+\))"
    looks = re.compile(
        rf"{sentence}\??\.(?:includes|startsWith|endsWith|match|search|indexOf|split|replace)"
        rf"|\.(?:test|exec)\(\w*{sentence}\)|{sentence} [!=]== [\"`]"
    )
    for bad in ('warning.text.includes("UTC")', "/UTC/.test(error.message)", 'each.text === "No"'):
        assert looks.search(bad)
    scripts = {each.name: each.read_text() for each in (files("service") / "web").rglob("*.js")}
    assert [name for name, source in scripts.items() if looks.search(source)] == []
