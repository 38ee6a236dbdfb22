"""The failures that a user is told of in a sentence, with no traceback."""


class EhgwError(Exception):
    """Something could not be done. Commands exit with 1."""


class InputError(EhgwError, ValueError):
    """The user's input is at fault; the message names the file, the place and the cause. Exit 2."""
