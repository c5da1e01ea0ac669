"""The interface of a graph that does not store every edge."""


class OmittedEdges:
    """Finds the edges that were left out, when the forest needs a replacement.

    An edge may be omitted if its ends are in one component, and both are marked incomplete.
    """

    def restore_leaving(self, vertex: int, tree: int, search: int) -> int:
        """Restores and returns one omitted edge from the vertex out of its tree, or returns 0.

        If there is none, it may restore the others and mark the vertex complete. The tree stays the same
        for as long as the number `search` does.
        """
        raise NotImplementedError
