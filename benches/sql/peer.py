"""Runs a workload's SQL in DuckDB, in the workload's folder, and prints sizes and seconds as JSON.

The seconds leave out Python's start and the loading of DuckDB's library.
"""

import argparse
import json
import time
from pathlib import Path

import duckdb

# The scripts read their data with this.
FACTS = "create macro facts(file, fields) as table from read_csv(file, header = false, names = fields)"


def size(database: duckdb.DuckDBPyConnection, relation: str) -> int:
    [(count,)] = database.execute(f"select count(*) from {relation}").fetchall()
    return int(count)


def same_rows(database: duckdb.DuckDBPyConnection, relation: str, file: Path) -> bool:
    database.execute(f"create or replace table ours as from {relation}")
    database.execute("create or replace table theirs as from ours limit 0")
    if file.stat().st_size:
        database.execute("insert into theirs from read_csv(?, header = false, all_varchar = true)", [str(file)])
    return size(database, "((from ours except all from theirs) union all (from theirs except all from ours))") == 0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("script", type=Path)
    parser.add_argument("outputs", nargs="+", help="tables or views that the script defines")
    parser.add_argument("--threads", type=int, required=True)
    parser.add_argument("--memory", required=True)
    parser.add_argument("--compare", type=Path, metavar="DIR", help="tell instead if DIR/OUTPUT.csv has the same rows")
    options = parser.parse_args()

    started = time.perf_counter()
    settings = {"threads": options.threads, "memory_limit": options.memory, "temp_directory": "duckdb-spill"}
    database = duckdb.connect(config=settings)
    database.execute("set enable_progress_bar = false")
    database.execute(FACTS)
    database.execute(options.script.read_text())
    if options.compare:
        same = all(same_rows(database, name, options.compare / f"{name}.csv") for name in options.outputs)
        print(json.dumps({"same_rows": same}))
    else:
        sizes = {name: size(database, name) for name in options.outputs}
        print(json.dumps({"sizes": sizes, "seconds": time.perf_counter() - started}))


if __name__ == "__main__":
    main()
