"""Finds changes between two OpenAPI schemas that would break a program written against the older."""

LOWER_BOUNDS = ("minimum", "exclusiveMinimum", "minItems", "minLength")
UPPER_BOUNDS = ("maximum", "exclusiveMaximum", "maxItems", "maxLength")


def breaking_changes(old, new):
    return sorted(set(_Comparison(old, new).routes()))


class _Comparison:
    def __init__(self, old, new):
        self.old, self.new = old, new

    def routes(self):
        for path, methods in self.old["paths"].items():
            for method, before in methods.items():
                after = self.new["paths"].get(path, {}).get(method)
                where = f"{method.upper()} {path}"
                yield from [f"{where}: gone"] if after is None else self.operation(before, after, where)

    def operation(self, before, after, where):
        yield from self.shape(_parameters(before), _parameters(after), f"{where} parameters", is_request=True)
        yield from self.content(
            before.get("requestBody", {}), after.get("requestBody", {}), f"{where} body", True
        )
        for status, answer in before["responses"].items():
            if status not in after["responses"]:
                yield f"{where} {status}: gone"
            else:
                yield from self.content(answer, after["responses"][status], f"{where} {status}", False)

    def content(self, before, after, where, is_request):
        for media_type, was in before.get("content", {}).items():
            now = after.get("content", {}).get(media_type)
            if now is None:
                yield f"{where}: {media_type} is gone"
            else:
                yield from self.shape(was.get("schema", {}), now.get("schema", {}), where, is_request)

    def shape(self, before, after, where, is_request):
        """Each old alternative needs a new one that keeps its promises. An answer may not gain a type."""
        olds, news = _alternatives(before, self.old), _alternatives(after, self.new)
        for old in olds:
            yield from min((list(self.one(old, new, where, is_request)) for new in news), key=len)
        if not is_request and {new.get("type") for new in news} - {old.get("type") for old in olds}:
            yield f"{where}: may now be of another type"

    def one(self, old, new, where, is_request):
        if old.get("type") != new.get("type"):
            yield from [f"{where}: is no longer {old.get('type')}"] * 100  # never the nearest alternative
            return
        if "const" in old and old["const"] != new.get("const"):
            yield f"{where}: is no longer {old['const']}"
        yield from _accepts_less(old, new, where) if is_request else _promises_less(old, new, where)
        for name, field in old.get("properties", {}).items():
            if name not in new.get("properties", {}):
                yield f"{where}.{name}: gone"
            else:
                yield from self.shape(field, new["properties"][name], f"{where}.{name}", is_request)
        for part in ("items", "additionalProperties"):
            if isinstance(old.get(part), dict):
                yield from self.shape(old[part], new.get(part) or {}, f"{where}[]", is_request)


def _accepts_less(old, new, where):
    for name in set(new.get("required", [])) - set(old.get("required", [])):
        yield f"{where}.{name}: now required"
    if "enum" in new and not set(old.get("enum", [None])) <= set(new["enum"]):
        yield f"{where}: fewer choices"
    for bound in LOWER_BOUNDS + UPPER_BOUNDS:
        sign = 1 if bound in LOWER_BOUNDS else -1
        if bound in new and (bound not in old or sign * new[bound] > sign * old[bound]):
            yield f"{where}: tighter {bound}"
    if "default" in old and old["default"] != new.get("default") and not isinstance(old["default"], dict):
        yield f"{where}: another default"


def _promises_less(old, new, where):
    for name in set(old.get("required", [])) - set(new.get("required", [])):
        yield f"{where}.{name}: may now be absent"


def _parameters(operation):
    named = {f"{each['in']}:{each['name']}": each for each in operation.get("parameters", [])}
    required = [name for name, each in named.items() if each.get("required")]
    return {"properties": {name: each["schema"] for name, each in named.items()}, "required": required}


def _alternatives(shape, document):
    if "$ref" in shape:
        return _alternatives(document["components"]["schemas"][shape["$ref"].rpartition("/")[2]], document)
    options = shape.get("anyOf") or shape.get("oneOf")
    return [each for option in options for each in _alternatives(option, document)] if options else [shape]
