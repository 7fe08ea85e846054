"""What a caller may ask for beside each token's tag."""

from typing import NamedTuple


class OutputRequest(NamedTuple):
    """Extra tags are those at least as likely as `threshold`, and those that `+>` rules add."""

    probabilities: bool = False
    threshold: float | None = None
    added: bool = False

    @property
    def several(self) -> bool:
        return self.threshold is not None or self.added

    def check(self, has_additions: bool) -> None:
        if self.threshold is not None and not 0 < self.threshold <= 1:
            raise ValueError("the threshold is a probability above 0, and 1 at most")
        if self.added and not has_additions:
            raise ValueError("this model has no rules that add tags; train it with --tags-a-word")


BEST_ONLY = OutputRequest()
