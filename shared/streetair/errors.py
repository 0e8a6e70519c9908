"""The kinds of failure that streetair tells apart."""


class InputError(ValueError):
    """Something a user supplied cannot be used. The message is one line: the file, the place and the mend.

    Any lines that the user can paste are its notes.
    """


class UnavailableError(RuntimeError):
    """A dependency did not answer. The work is still good, and is tried again."""


class AccessRefusedError(UnavailableError):
    """A dependency answered, and refused the password or the certificate. Waiting alone will not mend it."""


class OtherPollutantError(InputError):
    """A sound file that lacks the wanted pollutant, as a live feed does before the city's first hour is in."""
