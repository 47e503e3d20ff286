"""The one document that standard output holds under --json, however a command ends."""

import json
from typing import Any


class Answer:
    """A command's result is kept until the command is over, since it may still fail."""

    def __init__(self, wanted: bool) -> None:
        self._wanted = wanted
        self.content: dict[str, Any] = {}

    def give(self, failure: str | None = None) -> None:
        if self._wanted:
            self._wanted = False
            print(json.dumps(self.content | ({} if failure is None else {"failure": failure}), indent=2), flush=True)
