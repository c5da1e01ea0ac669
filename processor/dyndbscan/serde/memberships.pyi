from dyndbscan.engine.arrays import Int64s

def encode_keys(spaces: list[str], ids: list[str]) -> list[bytes]: ...
def encode_values(
    spaces: list[str],
    ids: list[str],
    labels: Int64s,
    previous: Int64s,
    version: int,
    fields: list[bytes] | None,
) -> list[bytes]: ...
