"""The data structures that the other packages are built from. Nothing here knows about clustering.

State lives in flat arrays (`tables`), and refers to other state by row number, with 0 for "none".
`primitives` has a stack, a pool of row numbers and a hash index, and `linked_lists` groups rows by owner.
`points` and `spaces` turn the ids and space names of a batch into row numbers, and `strings` stores the ids.
`results` copies rows out.
"""
