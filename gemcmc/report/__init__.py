"""From a fit to its answers, a page that shows them, and the files that go with it."""

from gemcmc.report.folder import write_report

__all__ = ["write_report"]
