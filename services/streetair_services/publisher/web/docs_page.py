"""The API's description as a page to read. FastAPI's own pages would load their scripts from the internet."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote, urlencode

from jinja2 import Environment, FileSystemLoader, StrictUndefined

Json = dict[str, Any]

_TEMPLATES = Environment(
    loader=FileSystemLoader(Path(__file__).parent),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_LIMITS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}


class Row(NamedTuple):
    """A parameter, or a field of a reply."""

    name: str
    kind: str
    description: str
    limits: str = ""
    default: str = ""
    is_required: bool = False


class Route(NamedTuple):
    anchor: str
    group: str
    method: str
    path: str
    description: str
    parameters: list[Row]
    body_types: list[str]
    reply_kind: str
    reply_fields: list[Row]
    example: str | None


def render_docs(openapi: Json, examples: Mapping[str, object]) -> str:
    """``examples`` has a value that works for each name of a parameter. A route that lacks one gets no link."""
    schemas = openapi.get("components", {}).get("schemas", {})
    routes = [
        _route(method, path, operation, schemas, examples)
        for path, operations in openapi["paths"].items()
        for method, operation in operations.items()
    ]
    return _TEMPLATES.get_template("docs_page.html").render(info=openapi["info"], routes=routes)


def _route(method: str, path: str, operation: Json, schemas: Json, examples: Mapping[str, object]) -> Route:
    # Those of the path come first, in its order.
    parameters = sorted(
        operation.get("parameters", []),
        key=lambda each: path.index(f"{{{each['name']}}}") if each["in"] == "path" else len(path),
    )
    reply = operation["responses"]["200"].get("content", {}).get("application/json", {}).get("schema", {})
    return Route(
        anchor=operation["summary"].lower().replace(" ", "-"),
        group=operation.get("tags", ["Other"])[0],
        method=method.upper(),
        path=path,
        description=operation.get("description", ""),
        parameters=[_parameter(each, schemas) for each in parameters],
        body_types=list(operation.get("requestBody", {}).get("content", {})),
        reply_kind=_kind(reply, schemas),
        reply_fields=list(_fields(reply, schemas)),
        example=_example(path, parameters, examples) if method == "get" else None,
    )


def _parameter(parameter: Json, schemas: Json) -> Row:
    # An optional parameter's type includes null, which nobody can write in an address.
    schema = parameter["schema"]
    given = next(each for each in _choices(schema, schemas) if each.get("type") != "null")
    default = schema.get("default")
    return Row(
        name=parameter["name"],
        kind=_kind(given, schemas),
        description=parameter.get("description", ""),
        limits=", ".join(f"{sign} {given[key]:g}" for key, sign in _LIMITS.items() if key in given),
        default=""
        if default is None
        else str(default).lower()
        if isinstance(default, bool)
        else str(default),
        is_required=parameter.get("required", False),
    )


def _choices(schema: Json, schemas: Json) -> list[Json]:
    """The types that a schema allows, with references followed."""
    if "$ref" in schema:
        return _choices(schemas[schema["$ref"].rpartition("/")[2]], schemas)
    if "anyOf" in schema:
        return [choice for each in schema["anyOf"] for choice in _choices(each, schemas)]
    return [schema]


def _kind(schema: Json, schemas: Json) -> str:
    def name(choice: Json) -> str:
        if "enum" in choice:
            return " or ".join(f"`{value}`" for value in choice["enum"])
        if choice.get("items"):
            item = _kind(choice["items"], schemas)
            return f"array of ({item})" if " or " in item else f"array of {item}"
        return str(choice.get("format", choice.get("type", "")))

    return " or ".join(map(name, _choices(schema, schemas)))


def _fields(schema: Json, schemas: Json, parent: str = "") -> Iterator[Row]:
    """Nested fields follow their parent, named as in ``series[].value``."""
    for choice in _choices(schema, schemas):
        if choice.get("items"):
            yield from _fields(choice["items"], schemas, f"{parent}[]")
        for name, field in choice.get("properties", {}).items():
            path = f"{parent}.{name}" if parent else name
            yield Row(path, _kind(field, schemas), field.get("description", ""))
            yield from _fields(field, schemas, path)


def _example(path: str, parameters: list[Json], examples: Mapping[str, object]) -> str | None:
    """The address is relative to the page, so that it keeps a proxy's sub-path."""
    places = {each["name"]: each["in"] for each in parameters if each.get("required")}
    if not places.keys() <= examples.keys() or ("/forecast" in path and not examples.get("has_forecast")):
        return None
    address = path[1:].format_map({name: quote(str(examples[name]), safe="") for name in places})
    query = urlencode({name: examples[name] for name, place in places.items() if place == "query"})
    return f"{address}?{query}" if query else address
