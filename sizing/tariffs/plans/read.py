"""Take a published plan out of its wrapper, and recognise its format."""

import json
from typing import Any

from sizing.core.errors import within
from sizing.core.messages import refusal
from sizing.tariffs.plans.reading import PlanReading, joined
from sizing.tariffs.plans.urdb_bulk import api_name
from sizing.tariffs.schema import check_plan_size

_WRAPPERS = ("items", "data", "plans")
_MOST_WRAPPERS = 6
_CDR_FIELDS = {"electricityContract", "gasContract", "fuelType", "planId"}
_URDB_FIELDS = {"energyratestructure", "energyweekdayschedule", "flatdemandstructure", "eiaid", "utility"}


def read_plan(document: Any) -> PlanReading:
    """Read a plan of either format. Errors name the path within the document."""
    plan, root = _unwrapped(document)
    with within(root):
        # The formats' models take a while to build, and most tariffs have no plan.
        if plan.keys() & _CDR_FIELDS:
            from sizing.tariffs.plans.cdr import read_cdr

            return read_cdr(plan, root)
        if set(map(api_name, plan)) & _URDB_FIELDS:
            from sizing.tariffs.plans.urdb import read_urdb

            return read_urdb(plan, root)
        raise refusal(
            "",
            "unknown_plan_format",
            "this is neither an OpenEI URDB rate, which has energyratestructure, nor an Australian CDR plan, "
            "which has electricityContract; give the JSON as downloaded, with its full detail",
            text="This is neither a rate from OpenEI's Utility Rate Database nor an Australian Consumer Data "
            "Right plan. Use the file as it was downloaded, with its full detail.",
        )


def looks_like_a_plan(document: dict[str, Any]) -> bool:
    return bool(document.keys() & {*_WRAPPERS, *_CDR_FIELDS} or set(map(api_name, document)) & _URDB_FIELDS)


def _unwrapped(document: Any) -> tuple[dict[str, Any], str]:
    path = ""
    for _ in range(_MOST_WRAPPERS):
        if isinstance(document, str):
            document = _decoded(document, path)
        elif isinstance(document, list):
            if len(document) != 1:
                raise refusal(
                    path,
                    "not_one_plan",
                    "this holds {plans} plans; give exactly one",
                    text="The file holds {plans} plans. Use one that holds exactly one.",
                    plans=len(document),
                )
            document, path = document[0], joined(path, 0)
        elif isinstance(document, dict):
            if (wrapper := next((name for name in _WRAPPERS if name in document), None)) is None:
                return document, path
            document, path = document[wrapper], joined(path, wrapper)
    raise refusal(
        path,
        "unknown_plan_format",
        "a plan is a JSON object; give it as downloaded",
        text="This is not a published plan. Use the file as it was downloaded.",
    )


def _decoded(text: str, path: str) -> Any:
    try:
        document = json.loads(text.removeprefix("\ufeff"))
    except (ValueError, RecursionError) as error:
        raise refusal(
            path,
            "plan_not_json",
            "this text is not a plan's JSON ({cause}); give it as downloaded",
            text="This text cannot be read as a plan. Use the file as it was downloaded.",
            cause=str(error),
        ) from None
    with within(path):
        return check_plan_size(document)
