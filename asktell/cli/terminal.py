"""Messages beside the results: they go to standard error, and users' text in them cannot steer the terminal."""

import click

from asktell.running.text import message, printable

__all__ = ["note", "printable", "warn"]


def note(text: str) -> None:
    click.echo(message(text), err=True)


def warn(text: str) -> None:
    note(f"Warning: {text}")
