"""The calculator page and its files. They hold no data, so they need no key."""

import functools
import hashlib
from importlib.resources import files

from fastapi import APIRouter, Request, Response

from service.api.problems import ApiError
from sizing.core.messages import failure

router = APIRouter(include_in_schema=False)

# Not left to the system's table, which on some machines calls a script plain text.
_MEDIA_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors {ancestors}; require-trusted-types-for 'script'"
)
# Checked on every visit, so that scripts of two releases never meet.
_HEADERS = {"Referrer-Policy": "no-referrer", "Cache-Control": "no-cache"}


@functools.cache
def _contents() -> dict[str, bytes]:
    folders = {"": files("service") / "web"}
    folders |= {f"{each.name}/": each for each in folders[""].iterdir() if each.is_dir()}
    return {
        prefix + each.name: each.read_bytes()
        for prefix, folder in folders.items()
        for each in folder.iterdir()
        if each.name.rpartition(".")[2] in _MEDIA_TYPES
    }


def _send(name: str, request: Request) -> Response:
    content = _contents()[name]
    origins = request.app.state.backend.settings.frame_origins
    policy = _POLICY.format(ancestors=" ".join(origins) or "'none'")
    # The policy is part of the tag, so that no cache goes on with an older one.
    tag = hashlib.sha256(content + policy.encode()).hexdigest()[:20]
    headers = _HEADERS | {"Content-Security-Policy": policy, "ETag": f'"{tag}"'}
    if headers["ETag"] in request.headers.get("if-none-match", ""):
        return Response(status_code=304, headers=headers)
    return Response(content, headers=headers, media_type=_MEDIA_TYPES[name.rpartition(".")[2]])


@router.api_route("/", methods=["GET", "HEAD"])
async def get_page(request: Request) -> Response:
    return _send("index.html", request)


@router.api_route("/web/{name:path}", methods=["GET", "HEAD"])
async def get_page_file(name: str, request: Request) -> Response:
    if name == "index.html" or name not in _contents():
        raise ApiError(
            404,
            failure(
                "no_such_file",
                "The calculator has no such file. Its page is at `/`.",
                text="The calculator has no such file.",
            ),
        )
    return _send(name, request)
