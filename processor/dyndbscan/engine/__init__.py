"""The clustering engine: a batch of events goes in, and the changes of label come out. It needs only NumPy.

`model` is the Python API and `clustering` is what the processor calls. `definition` and `metric` say what the
correct clustering is, `outcome` holds a batch's results, and `geometry` computes centroids and bounds,
with the help of `reductions`. `outlines` makes GeoJSON of the convex hulls from `hull`.
`arguments` reads ids and points. `advice` recognises a wrong set-up, and `model_warnings` says so.

`updater` checks a batch with `screen`, turns its coordinates into positions with `placement`, and passes it
through the packages in this order:

1. `containers.points` reduces the events to the points that departed and those that arrived.
2. `grid` or `exact` decides which points are core, and updates a graph whose components are the clusters.
3. `connectivity` keeps the components of that graph.
4. `labelling` gives each component a cluster id and each point a label.

Cython compiles every module that has a .pxd file beside it. That file declares the module's C types.

`directory` maps ids to slots for a restore, `coordinate_names` recognises a latitude and a longitude, and
`arrays` has type aliases.
"""
