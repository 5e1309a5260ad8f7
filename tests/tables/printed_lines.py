"""The `hupx convert` lines of a question, as a user would run them."""

import shlex
from itertools import pairwise, product

from pipeline.tables.facts import Answers, As

_TYPES = {"minutes": int, "year": int, "scale": float}


def commands(message):
    """The words after `hupx`, for each line and each way to fill in its placeholders."""
    lines = message.splitlines()
    choices = {}
    for line in lines:
        name, _, listed = line.strip().partition(": ")
        if line.startswith("    ") and name.isupper():
            choices[name] = [word for word in shlex.split(listed) if word != "|"]
    printed = (shlex.split(line)[1:] for line in lines if line.startswith("  hupx convert "))
    return [
        list(words)
        for line in printed
        for words in product(*(choices.get(word, [word]) for word in line))
    ]


def flags_of(words):
    """Of a command or a list of flags, by their names in `Answers`, and `as`."""
    flags = {}
    for word, value in pairwise(words):
        if word == "--where":
            flags["where"] = (*flags.get("where", ()), value)
        elif word.startswith("--"):
            name = word[2:].replace("-", "_")
            flags[name] = _TYPES.get(name, str)(value)
    return flags


def offered(message, flag):
    """The values that the printed lines give that flag."""
    return {flags_of(words).get(flag) for words in commands(message)} - {None}


def arguments_of(words):
    """The kind and the answers, for `convert_file`."""
    flags = flags_of(words)
    return As(flags.pop("as")), Answers(**flags)


def command_with(message, flags):
    """The one printed command that has these flags, and besides them only `--as`."""
    wanted = flags_of(shlex.split(flags))
    found = [w for w in commands(message) if flags_of(w) == {"as": flags_of(w)["as"], **wanted}]
    assert len(found) == 1, message
    return found[0]
