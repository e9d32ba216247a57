"""The public surface of whichever package is imported, one fact a line."""

import inspect
import json
from pathlib import Path

import click
from prometheus_client.parser import text_string_to_metric_families

import stopline
import stopline.client
from stopline.cli import main

_SCHEMAS = Path(stopline.__file__).parents[2] / "schemas"


def commands():
    context = click.Context(main)
    for name in main.list_commands(context):
        yield f"command {name}"
        for parameter in main.get_command(context, name).params:
            if isinstance(parameter, click.Option):
                form = "flag" if parameter.is_flag else "value"
                for spelling in (*parameter.opts, *parameter.secondary_opts):
                    yield f"command {name} {spelling} {form} {parameter.envvar or ''}".strip()
                for choice in getattr(parameter.type, "choices", ()):
                    yield f"command {name} {parameter.opts[-1]} = {choice}"


def python_names():
    modules = (stopline, stopline.client)
    public = {f"{module.__name__}.{name}": getattr(module, name) for module in modules for name in module.__all__}
    findings = stopline.analyze([])
    yield from (f"python analysis.{name}" for name in dir(findings) if not name.startswith("_"))
    for name, value in public.items():
        yield f"python {name}"
        if hasattr(value, "model_fields"):
            yield from (f"python {name}.{field}" for field in value.model_fields)
        elif inspect.isclass(value) and issubclass(value, Exception):
            yield from (f"python {name} is a {base.__name__}" for base in value.__mro__[1:-3])
        elif callable(value):
            if value is not stopline.client.Subscription:  # which users are given, and do not make
                yield from _parameters(name, value)
            if value in (stopline.client.Client, stopline.client.Subscription):
                for method, function in inspect.getmembers(value, inspect.isfunction):
                    if not method.startswith("_"):
                        yield from _parameters(f"{name}.{method}", function)


def _parameters(name, function):
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        yield f"python {name}({parameter.name})"
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
            yield f"python {name}({parameter.name}) at {place}"
        if parameter.default is not parameter.empty:
            yield f"python {name}({parameter.name}) is optional"


def schema_fields():
    for file in _SCHEMAS.glob("*.schema.json"):
        schema = json.loads(file.read_text())
        yield from _fields(f"schema {file.name.removesuffix('.schema.json')}", schema, schema)


def _fields(path, schema, document, within=()):
    """By their place in the JSON, so that the names of definitions are free to change."""
    if (reference := schema.get("$ref")) and reference not in within:
        target = document
        for step in reference.split("/")[1:]:
            target = target[step]
        yield from _fields(path, target, document, (*within, reference))
    if "type" in schema:
        yield f"{path}: {schema['type']}"
    yield from (f"{path} = {value}" for value in schema.get("enum", [schema["const"]] if "const" in schema else []))
    inner = [(path, each) for word in ("anyOf", "oneOf", "allOf") for each in schema.get(word, ())]
    inner += [(f"{path}.{name}", each) for name, each in schema.get("properties", {}).items()]
    inner += [(f"{path}[]", schema["items"])] if "items" in schema else []
    for place, each in inner:
        yield from _fields(place, each, document, within)


def routes():
    document = json.loads((_SCHEMAS / "openapi.json").read_text())
    for path, methods in document["paths"].items():
        for method, operation in methods.items():
            route = f"route {method.upper()} {path}"
            yield from (f"{route} {each['in']} {each['name']}" for each in operation.get("parameters", ()))
            yield from (f"{route} answers {code}" for code in operation["responses"])
            answer = operation["responses"].get("200", {}).get("content", {}).get("application/json", {})
            fields = _fields(f"{route} gives ", answer.get("schema", {}), document)
            # What lies within a status is among the schemas' fields.
            yield from (field for field in fields if not any(f".{n}" in field for n in ("status.", "components[].")))


def metrics(service):
    """As scraped, with a component that has every series."""
    start = {"component": "x", "type": "start", "policy": {"test": "wald", "good_rate": 0.5, "bad_rate": 1}}
    service.post(start, *({"component": "x", "at": n * n / 10} for n in range(1, 20)), {"component": "x", "elapsed": 1})
    service.status("default", "x")
    for family in text_string_to_metric_families(service.request("GET", "/metrics").body.decode()):
        if family.name.startswith("stopline_"):
            yield f"metric {family.name} {family.type}"
            yield from (f"metric {each.name}{{{','.join(sorted(each.labels))}}}" for each in family.samples)


def surface(service):
    return {*commands(), *python_names(), *schema_fields(), *routes(), *metrics(service)}
