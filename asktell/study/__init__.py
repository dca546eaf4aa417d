"""A study in one SQLite file: its format, its lock, and resuming it."""

from asktell.study.resume import read, read_notes
from asktell.study.study import Study

__all__ = ["Study", "read", "read_notes"]
