"""Writes the parts of the manual that are declared in code. A test checks that they are current."""

import json
import re
from pathlib import Path

import msgspec
from prometheus_client.metrics import MetricWrapperBase
from pydantic import SecretStr

from streetair.events.topics import TOPICS
from streetair.runtime import metrics
from streetair.runtime.settings import PREFIX, Settings

DOCS = Path(__file__).parent


def table(headings, rows):
    return "".join(f"| {' | '.join(row)} |\n" for row in [headings, ["---"] * len(headings), *rows])


def topics():
    rows = [
        [
            f"`{t.pattern}`",
            f"[{t.event.__name__}](schemas/{t.schema}.json)",
            t.key,
            f"{t.retention_days} days" if t.retention_days else "compacted",
            str(t.partitions),
            t.producer,
            ", ".join(t.consumers),
        ]
        for t in TOPICS
    ]
    return table(["Topic", "Schema", "Key", "Kept", "Partitions", "From", "To"], rows)


def settings():
    def shown(default):
        default = default.get_secret_value() if isinstance(default, SecretStr) else default
        return (
            ""
            if default is None or default == ""
            else f"`{str(default).replace('True', 'true').replace('False', 'false')}`"
        )

    rows = [
        [f"`{PREFIX}{name.upper()}`", shown(f.default), f.description]
        for name, f in Settings.model_fields.items()
    ]
    return table(["Variable", "Default", "Meaning"], rows)


def metric_table():
    found = [metric for metric in vars(metrics).values() if isinstance(metric, MetricWrapperBase)]
    rows = [
        [
            f"`{m._name.replace('_pollutant_', '_[pollutant_]')}{'_total' * (m._type == 'counter')}`",
            ", ".join(m._labelnames[1:]),
            m._documentation,
        ]
        for m in found
    ]
    return table(["Metric", "Labels", "Meaning"], rows)


def files():
    made = {
        DOCS / f"schemas/{t.schema}.json": json.dumps(
            msgspec.json.schema(t.event), indent=1, ensure_ascii=False
        )
        + "\n"
        for t in TOPICS
    }
    for page, content in (
        ("topics.md", topics()),
        ("settings.md", settings()),
        ("monitoring.md", metric_table()),
    ):
        before, _, after = re.split(
            r"(?s)(?<=<!-- generated -->\n)(.*)(?=<!-- end -->)", (DOCS / page).read_text("utf-8")
        )
        made[DOCS / page] = before + content + after
    return made


if __name__ == "__main__":
    for path, text in files().items():
        path.parent.mkdir(exist_ok=True)
        path.write_text(text, "utf-8")
