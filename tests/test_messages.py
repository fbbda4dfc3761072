"""What can be known of every warning and error by reading the source."""

import ast
import json
import re
import string

import pytest
from typer.testing import CliRunner

from service.cli import app
from service.message_catalog import called_name, declarations, sources
from sizing.catalog import INLINE, KINDS
from sizing.core.templates import fill
from sizing.library import InputError, Workspace
from sizing.meters import ReadOptions
from sizing.procurement.inline.schema import CommitmentRequest, RunDecisionRequest
from sizing.site import Site
from tests.message_list import PAGE, page
from tests.sizing.wording import field_names_in, has_field

DECLARED = declarations()
LITERAL = [each for each in DECLARED if each.is_literal]
# The declaring functions, and the modules that rebuild a stored or received message.
BUILD_MESSAGES = ("sizing/core/messages.py", "sizing/timeseries/stored_warnings.py", "service/cli/engines.py")


def test_the_page_of_messages_is_current():
    assert len(LITERAL) > 200
    assert PAGE.read_text() == page(), "run `make messages`"


def test_the_command_gives_the_template_of_the_text_that_a_caller_gets():
    with pytest.raises(InputError) as refused:
        Workspace().run("shortfall", {"site": {"dataset_id": "sample"}, "seed": -1})
    error = refused.value
    printed = json.loads(CliRunner().invoke(app, ["messages", error.code]).stdout)
    assert {(each["code"], each["kind"]) for each in printed} == {(error.code, "input error")}
    assert error.text in [fill(each["text"], error.params) for each in printed]


def test_the_command_lists_every_code_and_refuses_an_unknown_one():
    printed = json.loads(CliRunner().invoke(app, ["messages"]).stdout)
    assert {each["code"] for each in printed} == {each.code for each in LITERAL}
    assert {each["code"] for each in printed} <= set(re.findall(r"`(\w+)`", page()))
    refused = CliRunner().invoke(app, ["messages", "no_such_code"])
    assert (refused.exit_code, "no_such_code" in refused.stderr) == (1, True)


def parts_of(template):
    """Pairs of fixed words and the placeholder, if any, that follows them."""
    return [(words, name) for words, name, *_ in string.Formatter().parse(template)]


def test_codes_and_templates_are_literals():
    assert [str(each) for each in DECLARED if not each.is_literal] == []
    assert [each.code for each in LITERAL if not re.fullmatch(r"[a-z0-9]+(_[a-z0-9]+)*", each.code)] == []


def keys_at_hand(path):
    """What a `**` argument could hold: keys and record fields in a module and in those that it imports."""
    imported = [node.module for node in ast.walk(sources()[path]) if isinstance(node, ast.ImportFrom)]
    paths = {path, *(f"{name.replace('.', '/')}.py" for name in imported)} & sources().keys()
    nodes = [node for each in paths for node in ast.walk(sources()[each])]
    keys = [key for node in nodes if isinstance(node, ast.Dict) for key in node.keys]
    fields = [part for node in nodes if isinstance(node, ast.ClassDef) for part in node.body]
    return {key.value for key in keys if isinstance(key, ast.Constant)} | {
        part.target.id for part in fields if isinstance(part, ast.AnnAssign)
    }


def test_every_placeholder_has_a_param():
    unfilled = []
    for each in LITERAL:
        params = each.keywords.keys() | (keys_at_hand(each.path) if None in each.keywords else set())
        params -= {"message", "text", "fields", "unless"} if each.kind in ("note", "caution") else set()
        params -= {"text", "choices", "kind"} if each.kind == "refusal" else set()
        names = {name for template in each.templates for _, name in parts_of(template) if name is not None}
        unfilled += [f"{each} {name}" for name in names if re.split(r"[.\[]", name)[0] not in params]
    assert unfilled == []


def fixed_words(template):
    return "".join(words + "X" * (name is not None) for words, name in parts_of(template))


def test_no_text_names_a_field():
    assert [(str(each), names) for each in LITERAL if (names := field_names_in(fixed_words(each.text)))] == []


@pytest.mark.parametrize("text", ["Give site.timezone.", "Give `holidays`.", "Raise max_pv_kw."])
def test_a_field_name_is_noticed(text):
    assert field_names_in(text)


def literal_paths(node):
    match node:
        case ast.Constant(value=str(path)):
            return [path]
        case ast.List(elts=parts) | ast.Tuple(elts=parts):
            return [path for part in parts for path in literal_paths(part)]
        case ast.IfExp():
            return literal_paths(node.body) + literal_paths(node.orelse)
    return []


def test_every_field_that_settles_a_warning_exists():
    requests = {ReadOptions, *(row.request for table in (KINDS, INLINE) for row in table.values())}
    requests |= {CommitmentRequest, RunDecisionRequest, Site}  # a site's are moved under its path
    named = [(str(each), path) for each in DECLARED for path in literal_paths(each.keywords.get("fields"))]
    assert [path for _, path in named if "true_up_month" in path] == ["tariff.true_up_month"]
    assert not has_field(KINDS["simulation"].request, "tariff.true_up_day")
    assert [each for each in named if not any(has_field(model, each[1]) for model in requests)] == []


def test_every_warning_and_input_error_is_declared():
    undeclared = []
    for path, tree in sources().items():
        if path.startswith(BUILD_MESSAGES):
            continue
        nodes = list(ast.walk(tree))
        # Elsewhere, a ValueError is a programmer's mistake that no request can cause.
        has_validators = path.startswith("sizing") and any(
            isinstance(node, ast.alias) and node.name.lower().endswith("validator") for node in nodes
        )
        banned = ["Notice", "InputError", "LimitError", *["ValueError"] * has_validators]
        undeclared += [
            f"{path}:{node.lineno}"
            for node in nodes
            if isinstance(node, ast.Call) and called_name(node) in banned
        ]
    assert undeclared == []
