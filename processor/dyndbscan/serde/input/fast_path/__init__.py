"""Decodes the usual JSON messages, plain or wrapped, with msgspec and compiled code.

It refuses nothing: a message whose meaning is in any doubt is left to the general decoder. Start at
`decoder`. `parsers` strips Kafka Connect's schema (`schemas`) from a value or a key, and parses the rest in
the `form` that fits. `known_forms` says where plain events, Debezium's and GeoJSON keep each field, and
`shape` turns that into a struct type. `row_writer` copies a parsed struct into the batch, with the numbers
that `coordinates` reads.
"""
