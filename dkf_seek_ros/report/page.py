"""report.html: one page that holds everything it shows."""

from html import escape

from dkf_seek_ros.results import Result


def render_page(result: Result) -> str:
    return f"<!doctype html><title>{escape(result.name)}</title><pre>{escape(result.scenario)}</pre>"
