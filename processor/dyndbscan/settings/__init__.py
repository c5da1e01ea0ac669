"""Settings, declared as pydantic models that derive from `base.Settings`.

Each model is a group that a command takes as a parameter. Each field of a group is a flag, an environment
variable and a TOML key, which `loading` reads. To add a setting, add a field to its group. `memory` works out
the default of --max-points, and `cores` that of --threads. `functions` imports the user's MODULE:FUNCTION.
`shared` lists the values that workers compare with each other, whose flags also enable the optional topics.
"""
