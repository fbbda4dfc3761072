"""The datasets that an inline request names."""

import contextlib
from collections.abc import Iterator

from service.api.access import Call
from sizing.core.context import Context
from sizing.core.errors import InputError
from sizing.core.schema import Model


def _dataset_ids(part: Model | None) -> Iterator[str]:
    for name, value in part or ():
        if isinstance(value, Model):
            yield from _dataset_ids(value)
        elif name == "dataset_id" and value is not None:
            yield value


async def context_for(call: Call, part: Model | None) -> Context:
    """Datasets are fetched first, so that a frozen Redis cannot tie up the threads that compute."""
    if not (dataset_ids := list(_dataset_ids(part))):
        return Context()
    context = call.context()
    for dataset_id in dataset_ids:
        with contextlib.suppress(InputError):  # reading the request raises it again, and names the field
            await call.backend.io(context.dataset, dataset_id)
    return context
