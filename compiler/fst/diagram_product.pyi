_Nodes = tuple[tuple[int, tuple[int, ...]], ...]

def paired(
    left: _Nodes, right: _Nodes, left_root: int, right_root: int, limit: int
) -> tuple[_Nodes, int, list[int], list[int]] | None: ...
