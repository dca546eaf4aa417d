import shutil
import sqlite3
from contextlib import closing


def everything(study):
    return repr((study.status(), list(study.history()), list(study.pending()), list(study.front())))


def as_if_killed(path, name="killed.db"):
    """A copy of an open study's files."""
    copy = path.with_name(name)
    for suffix in ("", "-wal"):
        shutil.copy(f"{path}{suffix}", f"{copy}{suffix}")
    return copy


def sql(path, statement, *parameters):
    with closing(sqlite3.connect(path, isolation_level=None)) as db:
        return db.execute(statement, parameters).fetchall()


def files(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if not path.name.endswith("-shm")}
