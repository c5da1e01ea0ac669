"""Reads the rows of JSON files, as the stream's decoder reads messages."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice

from dyndbscan.errors import ExplainedError, UsageError
from dyndbscan.files import limits
from dyndbscan.files.dates import join_day_and_time
from dyndbscan.files.documents.geojson import id_text
from dyndbscan.files.documents.json_rows import JsonRow
from dyndbscan.files.documents.records import encoded, holds_positions, inner_point, parsed, records_of
from dyndbscan.files.layout import DEFAULTS, Layout, Names, ReadOptions, check_layout, find_layout
from dyndbscan.files.point_cells import PointReader, is_place
from dyndbscan.files.rows import ParsedRows, in_pieces
from dyndbscan.serde.input.builder import BatchBuilder
from dyndbscan.serde.input.decoder import BatchParser
from dyndbscan.serde.input.documents import read_document
from dyndbscan.serde.input.general import GeneralDecoder
from dyndbscan.serde.input.refusal import RefusedError
from dyndbscan.serde.input.wrappers import Record, look_up
from dyndbscan.settings.clustering import MOST_DIMENSIONS
from dyndbscan.settings.fields import FieldSettings
from dyndbscan.text import quoted

_SAMPLE_ROWS = 1000
_GBFS_IDS = ("station_id", "bike_id", "vehicle_id")
_ID_KEY = re.compile(rb'"id"\s*:\s*(?!null|\s)')


class JsonReader:
    def __init__(self, rows: Iterable[JsonRow], options: ReadOptions, unit: str = "line") -> None:
        """The `unit` is "row" if the rows were nested in a document."""
        self._rows, self._options, self._unit = rows, options, unit
        self._layout: Layout | None = None
        self._dimensions = options.dimensions
        self._is_bare = False
        self._places: PointReader | None = None
        """Set if the points are text that the stream's decoder does not read, such as WKT."""

    def pieces(self) -> Iterator[tuple[list[JsonRow], int]]:
        return in_pieces(self._rows, _size_of)

    def parse(self, piece: list[JsonRow], earlier: int) -> ParsedRows:
        options, lines, values = self._options, [line for line, _ in piece], [value for _, value in piece]
        if self._layout is None:
            self._is_bare = all(value.startswith(b"[") for value in values[:_SAMPLE_ROWS])
        if self._is_bare:
            values = [b'{"point":%b}' % value if value.startswith(b"[") else value for value in values]
        if self._layout is None:
            self._layout = self._find_layout(values)
        elif not (self._layout.id or options.fields.auto_id) and _has_later(values, DEFAULTS.id_field):
            raise ExplainedError(
                "its first rows have no id, but later ones have; give all an id, or --auto-id"
            )
        layout = self._layout
        fields = _decoder_fields(layout, options)
        if self._places:
            values = [_with_point(value, layout.point[0], self._places) for value in values]
        self._dimensions = self._dimensions or _usual_dimensions(values, fields)
        dimensions = min(self._dimensions or len(layout.point), MOST_DIMENSIONS + 1)
        parser = BatchParser(fields, dimensions, geographic=options.geographic)
        builder = parser.read(values, lambda _: None)
        if self._mend_ids(builder, values, earlier):
            builder = parser.read(values, lambda _: None)
        if fields.auto_id:
            named = zip(builder.ids, builder.deleting.tolist(), builder.sources.tolist(), strict=True)
            builder.ids = [own if deleting else str(earlier + row + 1) for own, deleting, row in named]
        if layout.day and layout.time:
            days, times = builder.raw_values[layout.day], builder.raw_values[layout.time]
            builder.stamps = list(join_day_and_time(days, times, layout.time))
        plain = {"include_field": (), "sum_field": ()}
        are_events = all(it.model_dump() | plain == DEFAULTS.model_dump() for it in (fields, options.fields))
        originals = values if options.keep_originals else []
        return ParsedRows(builder, layout, lines, originals, are_events and not self._is_bare, self._unit)

    def _find_layout(self, values: list[bytes]) -> Layout:
        options = self._options
        sample = list(islice(_records(values), _SAMPLE_ROWS))
        if not sample:
            return Layout(DEFAULTS.id_field, DEFAULTS.point_field, None, None, None)
        names = _names(sample, values, options.fields)
        layout = find_layout(names, options)
        layout = replace(layout, point=layout.point or inner_point(sample, options))
        if not layout.point:
            raise UsageError(
                f"it has no field 'point' (it has {names.listed()}); name the coordinates with --point-field"
            )
        for path, name in layout.extras.items():
            if path != name:
                raise UsageError(f"it has no field {quoted(path)}; did you mean {quoted(name)}?")
        if self._unit == "row" and layout.id is None and not options.fields.auto_id:
            distinct = (it for it in _GBFS_IDS if len({str(row.get(it)) for row in sample}) == len(sample))
            guess = next((name for name in distinct if all(row.get(name) for row in sample)), None)
            layout = replace(layout, id=guess, id_is_guessed=guess is not None)
        check_layout(layout, options)
        if holds_positions(sample, layout.point[0]):
            options.saw_degrees()
        texts = [it for record in sample if isinstance(it := look_up(record, layout.point[0]), str)]
        if len(layout.point) == 1 and any(map(is_place, texts)):
            self._places = PointReader(options, texts)
        return layout

    def _mend_ids(self, builder: BatchBuilder, values: list[bytes], earlier: int) -> bool:
        """Rewrites the rows whose id is a float, and the features that have none. Returns whether any was."""
        path, mended = self._layout and self._layout.id, False
        for row, refusal in builder.refusals.items():
            if not path or refusal.reason not in ("bad_id", "no_id"):
                continue
            document = parsed(values[row])
            if not isinstance(document, dict):
                continue
            own = look_up(next(records_of([document]), {}), path)
            if isinstance(own, float) and math.isfinite(own):
                document[path] = id_text(own)
            elif own is None and document.get("type") == "Feature":
                # A bare number could be the id of another feature.
                document[path] = f"#{earlier + row + 1}"
                self._options.note("some features have no id, so each is given # and its number")
            else:
                continue
            values[row], mended = encoded(document), True
        return mended


def _size_of(row: JsonRow) -> int:
    if len(row[1]) > limits.LONGEST_ROW:
        raise limits.row_too_long(row[0])
    return 4 * len(row[1]) + 2 * limits.BYTES_PER_OBJECT


def _decoder_fields(layout: Layout, options: ReadOptions) -> FieldSettings:
    return FieldSettings(
        id_field=layout.id or DEFAULTS.id_field,
        point_field=layout.point,
        space_field=layout.space or DEFAULTS.space_field,
        time_field=f"{layout.day},{layout.time}" if layout.day else layout.time or DEFAULTS.time_field,
        op_field=layout.op or DEFAULTS.op_field,
        auto_id=options.fields.auto_id or layout.id is None,
        include_field=options.fields.include_field,
        sum_field=options.fields.sum_field,
    )


def _names(sample: list[Record], values: list[bytes], fields: FieldSettings) -> Names:
    found = dict.fromkeys(
        name
        for record in sample
        for name, value in record.items()
        if value is not None or name.casefold() != DEFAULTS.id_field
    )
    for path in (*fields.own_paths, *fields.extra_paths):
        if path in found:
            continue
        # A field that the first rows lack may come later.
        in_sample = any(look_up(record, path) is not None for record in sample)
        if in_sample or (len(sample) == _SAMPLE_ROWS and _has_later(values, path)):
            found[path] = None
    return Names(list(found))


def _has_later(values: list[bytes], path: str) -> bool:
    key = _ID_KEY if path == DEFAULTS.id_field else re.compile(re.escape(encoded(path.rpartition(".")[2])))
    return any(look_up(record, path) is not None for record in _records(filter(key.search, values)))


def _records(values: Iterable[bytes]) -> Iterator[Record]:
    for value in values:
        with suppress(RefusedError):
            yield from records_of([read_document(value)])


def _with_point(value: bytes, path: str, reader: PointReader) -> bytes:
    document = parsed(value)
    if isinstance(document, dict) and isinstance(
        text := look_up(next(records_of([document]), {}), path), str
    ):
        with suppress(RefusedError):
            return encoded(document | {path: reader.read(text)})
    return value


def _usual_dimensions(values: list[bytes], fields: FieldSettings) -> int | None:
    # A row's id does not matter here.
    reader, lengths = GeneralDecoder(fields.model_copy(update={"auto_id": True}), None), Counter[int]()
    for value in values:
        with suppress(RefusedError):
            lengths.update(len(event.point) for event in reader.read(value, None) if event.point)
        if lengths.total() >= _SAMPLE_ROWS:
            break
    return max(lengths, key=lengths.__getitem__, default=None)
