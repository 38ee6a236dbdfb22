"""Runs a target under atheris (`pip install atheris`), with libFuzzer's flags from the command line."""

import sys


def fuzz(check):
    import atheris  # here, so that the ordinary tests can call the targets without it

    for name, module in list(sys.modules.items()):
        if name.startswith(("ehgw.wire.", "ehgw.files.syntax", "tomllib.")):
            for function in _functions(module):
                atheris.instrument_func(function)
    atheris.Setup(sys.argv, atheris.instrument_func(check))
    atheris.Fuzz()


def _functions(module):
    owners = [module, *(value for value in vars(module).values() if isinstance(value, type))]
    members = {id(member): member for owner in owners for member in vars(owner).values()}
    return [
        member
        for member in members.values()
        if getattr(member, "__globals__", None) is vars(module) and hasattr(member, "__code__")
    ]
