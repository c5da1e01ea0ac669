"""Serialization: from input messages to events, and from results to output messages.

`input` decodes Kafka messages into `events.Events`, within the bounds in `limits`. `routed` packs those into
records of the repartition topic, and unpacks them for the cluster stage. `output` encodes the membership and
cluster messages, the former with the compiled `memberships`. Routed and changelog records share the
checksummed envelope in `framing` and the column encoding in `columns`.
`summaries` encodes NAME.summaries, and `extras` holds the optional values that travel with a point.
"""
