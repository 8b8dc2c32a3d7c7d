"""Finds the database columns that still hold a text. It walks the schema, so new tables are covered."""

from django.db import connection

_COLUMNS = """
SELECT table_name, column_name, data_type FROM information_schema.columns JOIN information_schema.tables
USING (table_schema, table_name) WHERE table_schema = 'public' AND table_type = 'BASE TABLE'
"""


def columns_holding(marker, cursor=None):
    cursor = cursor or connection.cursor()
    cursor.execute(_COLUMNS)
    found = set()
    for table, column, kind in cursor.fetchall():
        text = f"""encode("{column}", 'escape')""" if kind == "bytea" else f'"{column}"::text'
        cursor.execute(f'SELECT 1 FROM "{table}" WHERE {text} ILIKE %s LIMIT 1', [f"%{marker}%"])
        if cursor.fetchone():
            found.add(f"{table}.{column}")
    return found


def files_holding(marker, data_folder):
    """The database's own files are left out, but not its log."""
    files = [path for path in data_folder.rglob("*") if data_folder / "postgres" not in path.parents]
    found = []
    for path in (*files, data_folder / "postgres" / "log"):
        try:
            found += [path] if marker.lower().encode() in path.read_bytes().lower() else []
        except (IsADirectoryError, FileNotFoundError):
            continue
    return found
