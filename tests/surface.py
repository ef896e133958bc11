"""The public surface as plain data. `python -m tests.surface` prints it, to freeze a release."""

import dataclasses
import importlib
import inspect
import json

import gymnasium as gym
import typer

from pssop_cli.main import app


def parameters(function):
    """By name: how a parameter may be passed, and its default if it has one."""
    found = {}
    for p in inspect.signature(function).parameters.values():
        default = "private" if p.name[0] == "_" else repr(p.default)
        found[p.name] = [p.kind.name, *([] if p.default is p.empty else [default])]
    return found


def surface():
    """Every public name, with its `parameters` if it can be called."""
    calls, names = {}, []
    for package in map(importlib.import_module, ("pssop_gym", "pssop_agents")):
        for name in package.__all__:
            value, path = getattr(package, name), f"{package.__name__}.{name}"
            names.append(path)
            if inspect.isfunction(value):
                calls[path] = parameters(value)
            elif inspect.isclass(value):
                ours = [c for c in value.__mro__ if c.__module__.startswith("pssop")]
                members = {key: member for c in ours[::-1] for key, member in vars(c).items()}
                if dataclasses.is_dataclass(value):
                    members |= {field.name: None for field in dataclasses.fields(value)}
                for key, member in members.items():
                    if key[0] != "_" or key in ("__init__", "__call__", "__getitem__"):
                        names.append(f"{path}.{key}")
                        if inspect.isfunction(member):
                            calls[f"{path}.{key}"] = parameters(member)
    for name in (name for name in gym.registry if name.startswith("PSSOP/")):
        for label, env in (
            (name, gym.make(name).unwrapped),
            (f"{name} vector", gym.make_vec(name)),
        ):
            calls[label] = parameters(type(env))
    for name, command in typer.main.get_command(app).commands.items():
        for p in command.params:
            for flag in (*p.opts, *p.secondary_opts):
                names.append(f"pssop {name} {flag}")
                kind = "MANY" if p.multiple else "FLAG" if getattr(p, "is_flag", 0) else "ONE"
                calls[names[-1]] = {"value": [kind, *([] if p.required else [repr(p.default)])]}
    names += [f"algorithm {name}" for name in importlib.import_module("pssop_gym").ALGORITHMS]
    return {name: calls.get(name) for name in sorted({*names, *calls})}


if __name__ == "__main__":
    lines = (f" {json.dumps(name)}: {json.dumps(call)}" for name, call in surface().items())
    print("{\n" + ",\n".join(lines) + "\n}")
