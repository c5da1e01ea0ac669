"""Takes one part from each of many messages. This is compiled, because it runs for every event."""

from collections.abc import Sequence

import numpy as np

from dyndbscan.engine.arrays import Int64s
from dyndbscan.serde.input.registry.schema_ids import Message


def values_of(messages: Sequence[Message]) -> list[bytes | None]:
    return [message.value() for message in messages]


def timestamps_of(messages: Sequence[Message]) -> Int64s:
    """In milliseconds. A message without a timestamp has a negative one."""
    timestamps = np.empty(len(messages), np.int64)
    column = timestamps
    for row, message in enumerate(messages):
        column[row] = message.timestamp()[1]
    return timestamps
