"""What other programs meet: commands, site keys, protos, topics, routes and metrics."""

import json
import pkgutil
import re
import tempfile
import typing
from enum import EnumType
from importlib import import_module
from pathlib import Path

import typer
from prometheus_client.metrics import MetricWrapperBase

import crowdtwin
import crowdtwin_services
from crowdtwin import Site
from crowdtwin.crowd.registry import model_names
from crowdtwin.drill.policies import policy_names
from crowdtwin.site.schema import site_schema
from crowdtwin_services.cli.app import build_app
from crowdtwin_services.console import service as console
from crowdtwin_services.runtime.bus.embedded import EmbeddedBus
from crowdtwin_services.runtime.metrics import Metrics
from crowdtwin_services.runtime.node import Node
from crowdtwin_services.wire import v1
from crowdtwin_services.wire.topics import TOPICS

LIMITS = {
    "minimum": "least",
    "exclusiveMinimum": "least",
    "maximum": "most",
    "exclusiveMaximum": "most",
}


def command_surface():
    found = {f"--model {name}": True for name in model_names()}
    found |= {f"--policy {name}": True for name in policy_names()}
    found |= dict(_commands("crowdtwin", typer.main.get_command(build_app())))
    packages = (Path(package.__file__).parent for package in (crowdtwin, crowdtwin_services))
    sources = (file.read_text("utf-8") for folder in packages for file in folder.rglob("*.py"))
    variables = (name for text in sources for name in re.findall(r'"(CROWDTWIN_\w+)"', text))
    return found | dict.fromkeys(variables, True)


def _commands(path, command):
    yield path, True
    hints = typing.get_type_hints(command.callback) if command.callback else {}
    arguments = [p for p in command.params if p.param_type_name == "argument"]
    for parameter in command.params:
        is_argument = parameter in arguments
        flags = [*parameter.opts, *parameter.secondary_opts]
        for name in [f"argument {arguments.index(parameter) + 1}"] if is_argument else flags:
            key = f"{path}({name})"
            yield key, "required" if parameter.required else "optional"
            yield f"{key} default", str(parameter.default)
            yield f"{key} is a switch", bool(getattr(parameter, "is_flag", False))
            if parameter.multiple or parameter.nargs == -1:
                yield f"{key} repeats", True
            if isinstance(choices := hints.get(parameter.name), EnumType):
                yield from ((f"{key} takes {choice.value}", True) for choice in choices)
    for word, inner in getattr(command, "commands", {}).items():
        yield from _commands(f"{path} {word}", inner)


def site_surface():
    schema = site_schema()
    return dict(_site_keys("site", schema, schema["$defs"]))


def _site_keys(path, part, known):
    if "$ref" in part:
        yield from _site_keys(path, known[part["$ref"].rpartition("/")[2]], known)
    for other in (*part.get("anyOf", ()), *part.get("oneOf", ()), *part.get("allOf", ())):
        yield from _site_keys(path, other, known)
    for value in part.get("enum", [part["const"]] if "const" in part else ()):
        yield f"{path} takes {value}", True
    if "type" in part:
        yield f"{path} takes any {part['type']}", True
    if "default" in part and not isinstance(part["default"], dict):
        yield f"{path} default", json.dumps(part["default"])
    yield from ((f"{path} {word}", part[key]) for key, word in LIMITS.items() if key in part)
    for key, inner in part.get("properties", {}).items():
        yield f"{path}({key})", "required" if key in part.get("required", ()) else "optional"
        yield from _site_keys(f"{path}.{key}", inner, known)
    for inner in (part.get("additionalProperties"), part.get("items")):
        if isinstance(inner, dict):
            yield from _site_keys(f"{path}.*", inner, known)


def proto_surface():
    found = {f"topic {topic.name}": kind.DESCRIPTOR.full_name for kind, topic in TOPICS.items()}
    modules = (m.name for m in pkgutil.iter_modules(v1.__path__) if m.name.endswith("_pb2"))
    for file in (import_module(f"{v1.__name__}.{name}").DESCRIPTOR for name in modules):
        for message in file.message_types_by_name.values():
            found[message.full_name] = True
            for field in message.fields:
                kind = field.message_type or field.enum_type
                form = "repeated" if field.is_repeated else "optional" * field.has_presence
                described = f"{form} {kind.full_name if kind else f'type {field.type}'}"
                found[field.full_name] = f"{described} = {field.number}".strip()
        for enum in file.enum_types_by_name.values():
            found |= {f"{enum.full_name}.{value.name}": value.number for value in enum.values}
        for method in (m for service in file.services_by_name.values() for m in service.methods):
            asks = "stream " * method.client_streaming + method.input_type.full_name
            answers = "stream " * method.server_streaming + method.output_type.full_name
            found[method.full_name] = f"{asks} -> {answers}"
    return found


def metric_surface():
    metrics = [m for m in vars(Metrics()).values() if isinstance(m, MetricWrapperBase)]
    return {
        family.name: f"{family.type} by {', '.join(sorted(metric._labelnames))}"
        for metric in metrics
        for family in metric.describe()
    }


def route_surface():
    with tempfile.TemporaryDirectory() as folder:
        node = Node([Site(floor=[[0, 0], [9, 0], [9, 9]])], EmbeddedBus(Path(folder)))
        try:
            console.attach(node)
            return dict.fromkeys(_routes(node.app), True)
        finally:
            node.close()


def _routes(router):
    for route in router.routes:
        if inner := getattr(route, "original_router", None):
            yield from _routes(inner)
        else:
            path = re.sub(r"\{[^}]*\}", "{}", route.path)
            yield from (f"{method} {path}" for method in getattr(route, "methods", None) or ["WS"])
