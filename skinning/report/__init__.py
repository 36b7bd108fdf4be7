"""A comparison for people to read: as a table, or as one self-contained page."""

from skinning.report.page import save_batch_report, save_report

__all__ = ["save_batch_report", "save_report"]
