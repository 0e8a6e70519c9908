"""The two kinds of failure that streetair tells apart."""


class InputError(ValueError):
    """Something a user supplied cannot be used. The message is one line: the file, the place and the mend."""


class UnavailableError(RuntimeError):
    """A dependency did not answer. The work is still good, and is tried again."""
