"""Read the object store's one URL. No error quotes it, since a misplaced secret could be any part."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import SplitResult, parse_qsl, unquote, urlsplit

_FORMS = "write file:///PATH or s3://[KEY:SECRET@]BUCKET[/PREFIX][?region=REGION&endpoint=URL]"
_OPTIONS = ("region", "endpoint", "credentials")


@dataclass(frozen=True)
class Bucket:
    name: str
    prefix: str
    config: dict[str, str] = field(repr=False)
    """In obstore's terms."""


def parse_store_url(url: str) -> Path | Bucket:
    try:
        split = urlsplit(url)
    except ValueError:
        raise ValueError(_FORMS) from None
    if split.scheme == "s3":
        return _bucket(split)
    if split.scheme != "file":
        raise ValueError(_FORMS)
    if split.netloc or split.query or split.fragment or not split.path.startswith("/"):
        raise ValueError("give the folder's whole path, percent-encoded, as in file:///srv/sizer")
    return Path(unquote(split.path))


def _bucket(split: SplitResult) -> Bucket:
    login, _, name = split.netloc.rpartition("@")
    prefix = unquote(split.path).strip("/")
    if split.fragment or "@" in split.path + split.query or not re.fullmatch(r"[\w.-]+", name):
        raise ValueError(f"{_FORMS}, with any / ? # or @ in the secret percent-encoded")
    if prefix and not all(re.fullmatch(r"[\w-][\w.-]*", folder) for folder in prefix.split("/")):
        raise ValueError("the prefix may hold only letters, digits, dots, dashes, underscores and slashes")
    options = dict(parse_qsl(split.query, keep_blank_values=True))
    if options.keys() - _OPTIONS or not all(options.values()):
        raise ValueError(f"the options are {', '.join(_OPTIONS)}, and each needs a value")
    if not re.fullmatch(r"https?://[\w.:\[\]-]+(/[\w./-]*)?", options.get("endpoint", "https://default")):
        raise ValueError("the endpoint is an address such as https://s3.example.org")
    if not re.fullmatch(r"[\w-]+", options.get("region", "default")):
        raise ValueError("the region is a name such as eu-west-1")
    credentials = _credentials(login, options.pop("credentials", None))
    return Bucket(name, prefix, options | credentials)


def _credentials(login: str, source: str | None) -> dict[str, str]:
    """Given none, an S3 client asks the cloud's metadata address. That must be the operator's choice."""
    if source is not None:
        if source != "instance" or login:
            raise ValueError("`credentials` can only be `instance`, in place of KEY:SECRET")
        return {}
    if login:
        key, _, secret = map(unquote, login.partition(":"))
    else:
        key, secret = (os.environ.get(f"AWS_{name}", "") for name in ("ACCESS_KEY_ID", "SECRET_ACCESS_KEY"))
    if not (key and secret):
        raise ValueError(
            "S3 needs credentials: put KEY:SECRET@ before the bucket, or set AWS_ACCESS_KEY_ID and "
            "AWS_SECRET_ACCESS_KEY. To use the role of this machine or pod, add ?credentials=instance"
        )
    if not re.fullmatch(r"[!-~]+", key):
        raise ValueError("the access key may hold no spaces, line ends or accents")
    return {"access_key_id": key, "secret_access_key": secret}
