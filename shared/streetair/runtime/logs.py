"""One JSON object per line on standard error, from streetair and from its libraries alike."""

import logging
import sys

import structlog
from structlog import processors, stdlib

log: stdlib.BoundLogger = structlog.get_logger("streetair")


def configure_logs(level: str, **context: str) -> None:
    def add_context(_: object, __: str, entry: structlog.typing.EventDict) -> structlog.typing.EventDict:
        return {**context, **entry}

    shared: list[structlog.typing.Processor] = [
        stdlib.add_log_level,
        stdlib.add_logger_name,
        processors.TimeStamper("iso"),
        structlog.contextvars.merge_contextvars,
        add_context,
    ]
    structlog.configure(
        [*shared, stdlib.ProcessorFormatter.wrap_for_formatter], logger_factory=stdlib.LoggerFactory()
    )
    last: list[structlog.typing.Processor] = [
        stdlib.ProcessorFormatter.remove_processors_meta,
        processors.format_exc_info,
        processors.JSONRenderer(default=str, ensure_ascii=False),
    ]
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(stdlib.ProcessorFormatter(foreign_pre_chain=shared, processors=last))
    # Libraries speak from "error" up, whatever the level: below it they quote addresses, keys included.
    logging.basicConfig(handlers=[handler], level=logging.ERROR, force=True)
    logging.captureWarnings(True)
    logging.getLogger("streetair").setLevel(level.upper())
    # An outage is logged once by whoever waits for it, not by the clients at every attempt to reconnect.
    for client in ("kafka", "aiokafka"):
        logging.getLogger(client).setLevel(logging.NOTSET if level == "debug" else logging.CRITICAL)
