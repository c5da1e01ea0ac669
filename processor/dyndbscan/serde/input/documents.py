"""Parses a message's bytes into a JSON document, within the limits on size and nesting."""

import json
import re
from contextlib import suppress
from typing import Protocol

import msgspec
import numpy as np

from dyndbscan.serde.input.refusal import RefusedError
from dyndbscan.serde.input.registry.schema_ids import FRAME_LENGTH, Serialized, is_framed
from dyndbscan.serde.limits import DEEPEST_NESTING, LARGEST_MESSAGE

_LONGEST_INTEGER = 400
_STRING = re.compile(rb'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_DEPTH_STEP = np.array([(byte in b"[{") - (byte in b"]}") for byte in range(256)], np.int8)


class Registry(Protocol):
    def read(self, data: Serialized) -> object:
        """The document in a key or a value. Raises RefusedError or RegistryUnavailable."""

    def holds_json(self, frame: bytes) -> bool:
        """Whether this frame is already known to be followed by JSON."""


def read_document(data: bytes, registry: Registry | None = None) -> object:
    if len(data) > LARGEST_MESSAGE:
        raise RefusedError(
            "too_large", f"the message has {len(data):,} bytes; the limit is {LARGEST_MESSAGE:,}"
        )
    if not is_framed(data):
        return read_json(data)
    payload = data[FRAME_LENGTH:]
    if isinstance(data, Serialized):
        payload = data.payload
        # A job that turns Avro into JSON may pass the old headers on, so a JSON object is read as it is.
        if data.header and payload.startswith(b"{") and (document := _json_object(payload)) is not None:
            return document
        if registry:
            return registry.read(data)
    if (document := _json_object(payload)) is not None:
        return document
    raise RefusedError(
        "needs_registry", "the message names a schema in a Schema Registry; for Avro, give --schema-registry"
    )


def _json_object(data: bytes) -> object:
    with suppress(RefusedError):
        if isinstance(document := read_json(data), dict):
            return document
    return None


def read_json(data: bytes) -> object:
    if nests_too_deep(data, DEEPEST_NESTING):
        raise RefusedError(
            "too_deep", f"the message nests more than {DEEPEST_NESTING} levels deep; flatten it"
        )
    try:
        return msgspec.json.decode(data)
    except (msgspec.DecodeError, ValueError):
        pass
    # The standard parser is slower, but it tolerates a NaN, invalid UTF-8 or a huge number in an unused
    # field.
    try:
        return json.loads(data.decode("utf-8-sig", "surrogateescape"), parse_int=_read_integer)
    except json.JSONDecodeError as error:
        problem = f"{error.msg.removesuffix(' at')} at character {error.pos + 1}" if data else "it is empty"
    raise RefusedError("not_json", f"not valid JSON ({problem}); write one JSON object an event")


def _read_integer(digits: str) -> float:
    return int(digits) if len(digits) <= _LONGEST_INTEGER else float(digits)


def nests_too_deep(data: bytes, deepest: int) -> bool:
    if len(data) <= deepest or _opening_brackets(bytes(data)) <= deepest:
        return False
    steps = _DEPTH_STEP[np.frombuffer(_STRING.sub(b"", data), np.uint8)]
    return bool(steps.cumsum(dtype=np.int32).max(initial=0) > deepest)


def _opening_brackets(data: bytes) -> int:
    count = 0
    for byte in data:
        # The two brackets differ in one bit.
        count += byte | 0x20 == ord("{")
    return count
