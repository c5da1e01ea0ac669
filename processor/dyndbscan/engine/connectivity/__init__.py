"""Dynamic connectivity: the connected components of a graph whose edges come and go.

A clustering method queues its changes in `graph`. A commit applies them to the spanning `forest`, which
stores its trees as `euler_tours`. After splits and merges, `renumbering` picks the trees that change
component, and `components` records those moves for the `labelling` package to read. A method may leave
out edges within a component, if it can find them again as `omitted_edges`.
"""
