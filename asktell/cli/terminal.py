"""Messages beside the results: they go to standard error, and users' text in them cannot steer the terminal."""

import click

from asktell.running.text import printable

__all__ = ["note", "printable", "warn"]


def note(message: str) -> None:
    click.echo(printable(message, lines=True), err=True)


def warn(message: str) -> None:
    note(f"Warning: {message}")
