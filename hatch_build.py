"""Put the book's sources inside the wheel, so that an installed ``gpcore book`` can build it."""

from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

SOURCES = ("_config.yml", "_toc.yml", "LICENSE", "book", "notebooks", "data")


class BundleSources(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version == "editable":  # reads the checkout itself
            return
        root = Path(self.root)
        for name in SOURCES:
            for path in [root / name, *(root / name).rglob("*")]:
                parts = path.relative_to(root).parts
                if path.is_file() and not any(part.startswith((".", "__")) for part in parts):
                    build_data["force_include"][str(path)] = "/".join(["gpbook/_sources", *parts])
