"""Reads a provider that has a file for each day or hour, of which any may be missing or spoilt."""

from collections.abc import Callable, Iterator, Sequence

from streetair.core.readings import Readings
from streetair.errors import InputError, OtherPollutantError
from streetair.inputs.sources.http import RefusedError
from streetair.inputs.sources.interface import Delivery, Query


def file_by_file(spans: Sequence[Query], read: Callable[[Query], Readings | None]) -> Iterator[Delivery]:
    """A delivery for each span that has a file. A failure is raised only after the others have been read."""
    failure, forbidden = None, []
    for span in spans:
        try:
            if (table := read(span)) is not None:
                yield Delivery(span.start, span.end, [table])
        except OtherPollutantError:
            continue  # the first readings are not in yet
        except InputError as error:
            # Object storage that hides its listing answers 403 for a file that does not exist.
            if isinstance(error, RefusedError) and error.status == 403:
                forbidden.append(error)
            else:
                failure = error
    if len(forbidden) == len(spans) > 1:  # that is more likely a ban, or an address that has moved
        raise forbidden[-1]
    if failure:
        raise failure
