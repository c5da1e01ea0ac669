"""Runs stages: group membership, consuming, restoring and committing. It does not know what a stage computes.

`worker` starts one `loop` for each stage, each on its own thread. A loop learns its partitions from
`group_membership` and keeps a task for each, whose states are in `tasks`. It has `restorer` rebuild the task
on another thread, feeds it records from `consumer`, and commits what it returns as one transaction. `stage`
defines what a stage and its tasks must provide.

A loop's thread owns its tasks, though a stage may lend them to a `pool` while it waits for their batch. Other
threads read the immutable `status` that it publishes, or put a question in the queue of `queries`. The
worker's monitor thread does the slow checks in `monitor`.
`peers` reads the other workers' URLs and settings from their offset metadata.
`allocator` returns freed memory to the system.
"""
