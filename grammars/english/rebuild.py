"""Train the built-in models' folders on EWT: python rebuild.py DATA, or `make models`."""

import sys
from pathlib import Path

import tagloom


def main(data: Path) -> None:
    for name, preset in (("en", "default"), ("en-fast", "fast")):
        folder = Path(__file__).parent / name
        tagloom.train(data / "ewt/train.conllu.xz", folder, preset=preset)
        accuracy = tagloom.evaluate(folder, data / "ewt/dev.conllu.xz")["accuracy"]
        print(f"{name}: {accuracy:.2%} on EWT dev")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
