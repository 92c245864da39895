"""Assemble the report's page from a run."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pima_services.runs.run import Run


def render_report(run: "Run") -> str:
    """The whole report as one HTML document, to be saved as UTF-8."""
    return "<!doctype html><title>pima</title>"
