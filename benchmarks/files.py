"""Ten times the rows should cost about ten times the time. Also what decoding a message costs."""

import argparse
import gzip
import importlib
import io
import json
import multiprocessing
import os
import tempfile
import time
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime, timedelta
from pathlib import Path

import pandas

from benchmarks.decoding import MESSAGES_A_CALL, Row, decoding
from benchmarks.report import heading, row
from benchmarks.streams import EPS, hotspots, names
from dyndbscan.cli import app
from dyndbscan.dev.broker import LocalKafka

USUAL_ROWS = 100_000
MUST, AIM = 15, 12
_NEWEST = datetime(2024, 1, 31)


def _rows(count: int) -> list[Row]:
    """Newest first, so that they must be sorted."""
    points = hotspots(count, count).round(6).tolist()
    return [
        (name, x, y, _NEWEST - timedelta(seconds=age))
        for age, (name, (x, y)) in enumerate(zip(names(0, count), points, strict=True))
    ]


def _csv(rows: list[Row]) -> bytes:
    return ("id,x,y,ts\n" + "".join(f"{name},{x},{y},{at.isoformat()}\n" for name, x, y, at in rows)).encode()


def _spreadsheet(rows: list[Row]) -> bytes:
    lines = (f"{name};{x};{y};{at:%d/%m/%Y %H:%M:%S}\r\n".replace(".", ",") for name, x, y, at in rows)
    return ("Positions\r\n\r\nID;X;Y;Date\r\n" + "".join(lines)).encode("utf-16")


def _spoiled(rows: list[Row]) -> bytes:
    return _csv([('"' + name if name.endswith("9") else name, x, y, at) for name, x, y, at in rows])


def _objects(rows: list[Row]) -> Iterator[str]:
    return (f'{{"id":"{name}","point":[{x},{y}],"ts":"{at.isoformat()}"}}' for name, x, y, at in rows)


def _geojson(rows: list[Row]) -> bytes:
    features = [
        {"type": "Feature", "id": name, "geometry": {"type": "MultiPoint", "coordinates": [[x, y]]}}
        for name, x, y, _ in rows
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}).encode()


def _zipped_wkt(rows: list[Row]) -> bytes:
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(
            "rows.csv", "id,geom\n" + "".join(f"{name},POINT ({x} {y})\n" for name, x, y, _ in rows)
        )
    return packed.getvalue()


def _gpx(rows: list[Row]) -> bytes:
    points = (f'<wpt lat="{x}" lon="{y}"><time>{at.isoformat()}</time></wpt>\n' for _, x, y, at in rows)
    return f"<gpx>{''.join(points)}</gpx>".encode()


def _frame(rows: list[Row]) -> pandas.DataFrame:
    return pandas.DataFrame(rows, columns=["id", "x", "y", "ts"])


def _excel(rows: list[Row]) -> bytes:
    _frame(rows).to_excel(saved := io.BytesIO(), index=False)
    return saved.getvalue()


FORMS: dict[str, Callable[[list[Row]], bytes]] = {
    "CSV": _csv,
    "gzipped TSV": lambda rows: gzip.compress(_csv(rows).replace(b",", b"\t"), 1),
    "UTF-16, decimal commas, local dates": _spreadsheet,
    "CSV, a stray quotation mark in 10% of rows": _spoiled,
    "JSON Lines": lambda rows: "\n".join(_objects(rows)).encode(),
    "JSON array on one line": lambda rows: f"[{','.join(_objects(rows))}]".encode(),
    "JSON with nested rows": lambda rows: f'{{"data":{{"stations":[{",".join(_objects(rows))}]}}}}'.encode(),
    "GeoJSON of MultiPoints": _geojson,
    "WKT in a zip": _zipped_wkt,
    "GPX": _gpx,
    "pandas' JSON": lambda rows: _frame(rows).to_json(date_format="iso").encode(),
    "Parquet": lambda rows: _frame(rows).to_parquet(),
    "Excel": _excel,
}


def _run(arguments: list[str]) -> tuple[int, float]:
    """The exit status, and CPU seconds without the imports, which would flatter the ratio."""
    app.every_setting()
    for library in ("openpyxl", "pyarrow.compute", "pyarrow.parquet"):
        importlib.import_module(library)
    with Path(os.devnull).open("w") as nowhere:
        for descriptor in (1, 2):
            os.dup2(nowhere.fileno(), descriptor)
    start = time.process_time()
    return app.main(arguments), time.process_time() - start


@contextmanager
def _broker(folder: Path, given: str | None) -> Iterator[str]:
    if given:
        yield given
        return
    with LocalKafka(folder / "kafka") as kafka:
        yield kafka.bootstrap_servers


def scaling(usual: int, folder: Path, servers: str | None, only: Sequence[str] = ()) -> None:
    """Without `servers`, only `cluster` is measured. `only` names the files to measure, if not all."""
    jobs = [("cluster", form, ["--eps", str(EPS)]) for form in FORMS]
    if servers:
        place = ["--bootstrap-servers", servers, "--input-topic", f"benchmark-{folder.name}"]
        jobs += [("send", "CSV", place), ("send", "JSON Lines", place), ("suggest", "CSV", [])]
    jobs = [job for job in jobs if job[1] in (only or FORMS)]
    samples = _rows(usual), _rows(10 * usual)
    heading("Command", "File", *(f"{len(rows):,} rows, CPU s" for rows in samples), "Ratio", "Must", "Aim")
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as fresh_process:
        for command, form, flags in jobs:
            seconds = []
            for rows in samples:
                (folder / "rows").write_bytes(FORMS[form](rows))
                status, spent = fresh_process.apply(_run, [[command, str(folder / "rows"), *flags]])
                assert status == (FORMS[form] is _spoiled), f"{command} failed on {form}"
                seconds.append(spent)
            ratio = f"{seconds[1] / seconds[0]:.1f}"
            row(f"`{command}`", form, *(f"{each:.2f}" for each in seconds), ratio, f"≤ {MUST}", f"≤ {AIM}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a tenth of the size")
    parser.add_argument("--bootstrap-servers", help="a broker for send; without it, a local one is started")
    parser.add_argument("--formats", type=int, metavar="ROWS", help="only cluster, from this many rows")
    parser.add_argument("--decoding", action="store_true", help="only the table of messages")
    parser.add_argument(
        "--only",
        choices=FORMS,
        action="append",
        default=[],
        metavar="FILE",
        help="only this kind of file, such as CSV; repeatable",
    )
    options = parser.parse_args()
    if options.formats:
        with tempfile.TemporaryDirectory() as name:
            scaling(options.formats, Path(name), None, options.only)
        return
    if not options.only:
        decoding(_rows(MESSAGES_A_CALL))
    if options.decoding:
        return
    with tempfile.TemporaryDirectory() as name, _broker(Path(name), options.bootstrap_servers) as servers:
        scaling(USUAL_ROWS // 10 if options.quick else USUAL_ROWS, Path(name), servers, options.only)


if __name__ == "__main__":
    main()
