"""The self-contained HTML report."""

import base64
import json
from functools import cache
from pathlib import PurePath
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from yure._report.tables import text_tables
from yure._results.result import Result

_TITLES = {
    "info": "Record overview",
    "modes": "Modal identification",
    "fit": "Structural identification",
    "track": "Change during the record",
    "simulate": "Simulated response",
    "reproduce": "Published experiments, repeated",
    "batch": "Monitoring trends",
}
# The verdict is on the analysis. Neither its words nor its colour may suggest that the structure is safe.
_VERDICTS = {
    "ok": "The analysis passed its checks",
    "doubtful": "Doubtful: read the warnings",
    "failed": "Failed: no answer",
}


@cache
def _templates() -> Environment:
    loader = PackageLoader("yure._report")
    return Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True)


def _briefly(setting: Any) -> str:
    if isinstance(setting, dict):
        return ", ".join(f"{key}: {_briefly(value)}" for key, value in setting.items())
    if isinstance(setting, list):
        return ", ".join(map(_briefly, setting))
    return f"{setting:.6g}" if isinstance(setting, float) else str(setting)


def fragment(result: Result) -> str:
    """Render the verdict and the tables as HTML, for a notebook."""
    template = _templates().get_template("findings.html")
    return template.render(result=result, verdict=_VERDICTS[result.status], tables=list(text_tables(result)))


def page(result: Result) -> str:
    """Render the whole report as one HTML file, with its figures embedded."""
    from yure._report.figures import as_svg, charts_of

    names = [PurePath(source.name).name for source in result.inputs if source.name != "<memory>"]
    template = _templates().get_template("report.html")
    return template.render(
        result=result,
        title=_TITLES.get(result.command, result.command),
        subject=", ".join(names[:8]) + (f" and {len(names) - 8} more" if len(names) > 8 else ""),
        verdict=_VERDICTS[result.status],
        tables=list(text_tables(result)),
        figures=[(chart, base64.b64encode(as_svg(chart)).decode()) for chart in charts_of(result)],
        settings={key: _briefly(value) for key, value in result.settings.items() if value is not None},
        model=result.model and json.dumps(result.model, indent=1, ensure_ascii=False),
    )
