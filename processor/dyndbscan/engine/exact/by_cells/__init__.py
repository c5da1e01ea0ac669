"""The exact method in up to three dimensions.

`method` runs a batch. It sorts points into small `cells`, which it finds through `tiles` and `stencil`, and
which `frames` aligns with the ground on the globe. It packs the points of sparse cells into `bins`, where
`bin_search` compares their `positions` in fixed point. It links cells in `cell_graph`, whose stored edges are
`cell_edges`.
"""
