"""The public Python names, their members and parameters, and those of what they return."""

import dataclasses
import dis
import inspect
import typing
from functools import cached_property

import crowdtwin
from crowdtwin import measures

POSITIONAL = inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD
PLAIN = bool, int, float, str, tuple, type(None)


def python_surface(is_listed=lambda name: True):
    """A result's type is known by the way to it, such as `outlook().zones`, so it may be renamed.

    `is_listed` says which members count as public.
    """
    roots = {f"crowdtwin.{name}": getattr(crowdtwin, name) for name in crowdtwin.__all__}
    roots |= {f"crowdtwin.measures.{name}": getattr(measures, name) for name in measures.__all__}
    exported = [thing for thing in roots.values() if inspect.isclass(thing)]
    found = {}

    def members(path, owner, above):
        for name, hint in _members(owner):
            if is_listed(name):
                member = inspect.getattr_static(owner, name, None)
                if isinstance(member, classmethod | staticmethod) or inspect.isfunction(member):
                    function(f"{path}.{name}", getattr(owner, name), above)
                else:
                    found[f"{path}.{name}"] = "value"
                    result(f"{path}.{name}", hint, above)

    def function(path, thing, above):
        found[path] = "callable"
        found.update(_parameters(path, thing))
        result(f"{path}()", _hints(thing).get("return"), above)

    def result(path, hint, above):
        for kind in _own_classes(hint):
            if kind not in exported and kind not in above:
                members(path, kind, [*above, kind])

    for path, thing in roots.items():
        if inspect.isclass(thing):
            found[path] = "callable"
            found.update(_parameters(path, thing))
            found.update(
                {f"{path} is a {b.__name__}": True for b in _public_bases(thing, exported)}
            )
            # A site's parts are the site file's keys, which are checked as such.
            members(path, thing, _site_parts() if thing is crowdtwin.Site else [])
        elif callable(thing):
            function(path, thing, [])
        else:
            found[path] = "value"
    return found


def _members(owner):
    hints = _hints(owner)
    names = {name for base in owner.__mro__ if _is_own(base) for name in vars(base)} | set(hints)
    # Attributes that only the constructor sets.
    for base in filter(_is_own, owner.__mro__):
        if not dataclasses.is_dataclass(base) and inspect.isfunction(vars(base).get("__init__")):
            names |= _assigned(base.__init__)
    for name in sorted(name for name in names if not name.startswith(("_", "model_"))):
        member = inspect.getattr_static(owner, name, None)
        if isinstance(member, property | cached_property):
            getter = member.fget if isinstance(member, property) else member.func
            yield name, _hints(getter).get("return")
        else:
            yield name, hints.get(name)


def _assigned(function):
    return {step.argval for step in dis.get_instructions(function) if step.opname == "STORE_ATTR"}


def _parameters(path, thing):
    try:
        parameters = list(inspect.signature(thing).parameters.values())
    except ValueError:
        return
    for place, parameter in enumerate(p for p in parameters if p.name != "self"):
        key, default = f"{path}({parameter.name})", parameter.default
        is_variadic = parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
        yield key, "required" if default is parameter.empty and not is_variadic else "optional"
        if parameter.kind in POSITIONAL:
            yield f"{key} position", place
        if isinstance(default, PLAIN):
            yield f"{key} default", repr(default)


def _hints(thing):
    try:
        return typing.get_type_hints(
            thing, localns={n: getattr(crowdtwin, n) for n in dir(crowdtwin)}
        )
    except NameError:
        return inspect.get_annotations(thing)


def _own_classes(hint):
    if inspect.isclass(hint) and _is_own(hint):
        yield hint
    for argument in typing.get_args(hint):
        yield from _own_classes(argument)


def _is_own(kind):
    return kind.__module__.startswith("crowdtwin.")


def _public_bases(kind, exported):
    return [b for b in kind.__mro__[1:-1] if b in exported or b.__module__ == "builtins"]


def _site_parts():
    return [kind for hint in _hints(crowdtwin.Site).values() for kind in _own_classes(hint)]
