"""Seeded requests that reach every solver. VALID_REQUESTS=100 goes deeper than CI does."""

import json
import os
from pathlib import Path

import pytest
from pydantic import ValidationError

from service.api.svg import render_svg
from sizing.catalog import INLINE, KINDS, SAMPLES, sample_dataset
from sizing.core.context import Context
from sizing.core.errors import InputError
from tests.sizing import invariants
from tests.sizing.valid_requests import RequestBuilder

COUNT = int(os.environ.get("VALID_REQUESTS", 2))
FIRST_SEED = int(os.environ.get("FUZZ_SEED", 0))
EXAMPLES = Path(__file__).parents[2] / "examples"


def new_context():
    return Context({name: sample_dataset(name) for name in SAMPLES})


def check_answer(name, request, result):
    answer = json.loads(result.model_dump_json())
    invariants.any_result(answer)
    invariants.warnings(answer, type(request))
    getattr(invariants, name.replace("-", "_").replace("/", "_"))(answer)
    # The API validates a large body's model a second time, which must leave it as it is.
    before = request.model_dump_json()
    assert type(request).model_validate(request).model_dump_json() == before


@pytest.mark.parametrize("seed", range(FIRST_SEED, FIRST_SEED + COUNT))
@pytest.mark.parametrize("name", KINDS)
def test_an_accepted_job_succeeds_and_its_invariants_hold(name, seed):
    kind = KINDS[name]
    most_seconds = max(2, 1.5 * kind.check(kind.request.model_validate(kind.example), new_context()))

    def is_accepted(body):
        try:
            return kind.check(kind.request.model_validate(body), new_context()) <= most_seconds
        except (ValidationError, InputError):
            return False

    body = RequestBuilder(kind.request, seed).build(kind.example, is_accepted, changes=6)
    print(json.dumps(body))
    assert body != kind.example
    stored = kind.request.model_validate(body).model_dump_json(exclude_unset=True)
    request = kind.request.model_validate_json(stored)  # as a worker gets it
    result = kind.run(request, new_context())
    check_answer(name, request, result)
    assert render_svg(kind.chart(kind.result.model_validate_json(result.model_dump_json())))


@pytest.mark.parametrize("seed", range(FIRST_SEED, FIRST_SEED + 2 * COUNT))
@pytest.mark.parametrize("name", INLINE)
def test_an_inline_method_answers_or_refuses_and_its_invariants_hold(name, seed):
    method, example = INLINE[name], json.loads((EXAMPLES / f"{name.replace('/', '-')}.json").read_text())

    def is_accepted(body):
        try:
            request = method.request.model_validate(body)
        except ValidationError:
            return False
        print(json.dumps(body))
        try:
            result = method.run(request, new_context())
        except InputError:
            return False
        check_answer(name, request, result)
        return True

    assert RequestBuilder(method.request, seed).build(example, is_accepted, changes=6) != example
