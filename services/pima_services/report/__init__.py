"""The risk report: one HTML file that works offline."""

from pima_services.report.page import render_report

__all__ = ["render_report"]
