"""Gives each live point a slot (its row number), and reduces a batch of events to its net effect."""

from dyndbscan.engine.arrays import Int32s
from dyndbscan.engine.containers import primitives
from dyndbscan.engine.containers.primitives import HashIndex, Pool, Stack
from dyndbscan.engine.containers.spaces import Spaces
from dyndbscan.engine.containers.strings import Strings
from dyndbscan.engine.containers.tables import Int32, grown, table

LOOKAHEAD = 8


class Point:
    space: Int32  # 0 in a free slot
    last_event: Int32  # the point's latest event in this batch, from 1, or 0 if it has none


class Points:
    """`stage` fills the stacks for a batch, the other packages read them, and `finish` clears them."""

    def __init__(self) -> None:
        self.rows = table(Point)
        self.spaces = Spaces()
        self.pool = Pool()
        self.count = 0
        self.departed = Stack()  # were live before the batch, and were moved or deleted
        self.arrived = Stack()  # were added or moved, and are live after it
        self.arrived_by = Stack()  # the event that placed each of those
        self.removed = Stack()  # were live before the batch, and are not after it
        self.created = Stack()  # were given a slot in this batch
        self._ids = Strings()
        self._staged_ids: list[str] = []
        self._index = HashIndex()
        self._transient = Stack()  # were added and deleted again within the batch

    def find(self, spaces: list[str], ids: list[str]) -> Int32s:
        slots = Stack()
        for index in range(len(ids)):
            primitives.let_threads_run(index)
            slots.push(self._find(self.spaces.numbers.get(spaces[index], 0), ids[index]))
        return slots.to_array()

    def stage(self, spaces: list[str], ids: list[str], deleting: bytes) -> int:
        """Fills the stacks, and returns how many deletions named no live point. A flag takes a byte."""
        self._staged_ids = ids
        unknown = 0
        name = None
        space = 0
        for event in range(len(ids)):
            primitives.let_threads_run(event)
            if spaces[event] is not name:
                name = spaces[event]
                space = self.spaces.numbers.get(name, 0)
            if event + LOOKAHEAD < len(ids):  # The prefetch assumes that the space stays the same.
                self._index.prefetch(self._tag(space, ids[event + LOOKAHEAD]))
            slot = self._find(space, ids[event])
            if deleting[event] and (not slot or self._is_deleted(slot, deleting)):
                unknown += 1
                continue
            if not slot:
                space = space or self.spaces.open(spaces[event])
                slot = self._create(space, ids[event])
            elif not self.rows[slot].last_event:
                self.departed.push(slot)
            self.rows[slot].last_event = event + 1
        self._split_by_last_event(self.departed, deleting, self.removed)
        self._split_by_last_event(self.created, deleting, self._transient)
        return unknown

    def finish(self) -> None:
        """Frees the slots of the points that left, and clears the stacks."""
        self._free(self.removed)
        self._free(self._transient)
        for index in range(self.arrived.size):
            self.rows[self.arrived.items[index]].last_event = 0
        self._staged_ids = []
        self.departed.clear()
        self.arrived.clear()
        self.arrived_by.clear()
        self.created.clear()

    def ids_of(self, slots: Int32s) -> list[str]:
        return [self._id_of(slots[index]) for index in range(len(slots))]

    def ids_in(self, slots: Stack) -> list[str]:
        return [self._id_of(slots.items[index]) for index in range(slots.size)]

    def spaces_of(self, slots: Int32s) -> list[str]:
        return [self.spaces.names[self.rows[slots[index]].space] for index in range(len(slots))]

    def _id_of(self, slot: int) -> str:
        """Reuses the batch's own string, if it has one, to save making another."""
        event = self.rows[slot].last_event
        return self._staged_ids[event - 1] if event else self._ids.get(slot)

    def _tag(self, space: int, point_id: str) -> int:
        return primitives.scramble(hash(point_id) + space)

    def _find(self, space: int, point_id: str) -> int:
        tag = self._tag(space, point_id)
        slot = self._index.first(tag)
        while slot and (self.rows[slot].space != space or not self._ids.equals(slot, point_id)):
            slot = self._index.next(tag)
        return slot

    def _is_deleted(self, slot: int, deleting: bytes) -> bool:
        return self.rows[slot].last_event != 0 and deleting[self.rows[slot].last_event - 1] != 0

    def _create(self, space: int, point_id: str) -> int:
        slot = self.pool.take()
        if slot >= len(self.rows):
            self.rows = grown(self.rows, slot)
        self.rows[slot].space = space
        self._ids.put(slot, point_id)
        self._index.insert(self._tag(space, point_id), slot)
        self.spaces.sizes[space] += 1
        self.count += 1
        self.created.push(slot)
        return slot

    def _split_by_last_event(self, slots: Stack, deleting: bytes, deleted: Stack) -> None:
        for index in range(slots.size):
            slot = slots.items[index]
            event = self.rows[slot].last_event - 1
            if deleting[event]:
                deleted.push(slot)
            else:
                self.arrived.push(slot)
                self.arrived_by.push(event)

    def _free(self, slots: Stack) -> None:
        while slots.size:
            slot = slots.pop()
            space = self.rows[slot].space
            self._index.erase(self._tag(space, self._id_of(slot)), slot)
            self.spaces.shrink(space)
            self.rows[slot].space = self.rows[slot].last_event = 0
            self._ids.clear(slot)
            self.count -= 1
            self.pool.give(slot)
