"""Decodes input messages into events, and gives a `Refusal` (a dead letter) for each one that is invalid.

Start at `decoder`. It runs the user's `transform`, if any, and tries `fast_path` on each message. Each
one that is left goes to `general`, which parses it (`documents`, `keys`), removes envelopes (`wrappers`)
and reads its fields (`values`). The rows collect in a `builder`, where their `times` are read. `debezium` and
`registry` hold the code for those formats. `alarm` watches the refusal rate. `refusal` lists the reasons,
`extras` reads the included and summed fields, and `unseen_fields` notices misspelt field names. `wkb`
parses binary geometry, and `messages` takes the values and timestamps from a batch.
"""
