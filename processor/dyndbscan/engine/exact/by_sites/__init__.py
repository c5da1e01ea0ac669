"""The exact method in four dimensions or more, where a cell would have too many neighbouring cells.

`method` runs a batch. It keeps the distinct positions as `sites`, and links the core ones in a sparse
`certificate`. The `index` finds a site's neighbours in one of two ways, which the `planner` picks for each
space: a `group_search` of an R-tree, or a `product_search` of a `matrix` that holds a `projection` of them.
"""
