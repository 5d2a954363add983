"""A script in the place of the `gz` command, which notes its calls."""

import json
import os
import sys

SCRIPT = f"""#!{sys.executable} -S
import json, sys
with open(sys.argv[0] + ".calls", "a") as calls:
    print(json.dumps(sys.argv[1:]), file=calls)
print(ANSWER)
"""


def fake_gz(folder, monkeypatch, answer="data: true"):
    """Return a function that gives the service and the request of each call so far."""
    script, calls = folder / "gz", folder / "gz.calls"
    script.write_text(SCRIPT.replace("ANSWER", repr(answer)))
    script.chmod(0o755)
    calls.touch()
    monkeypatch.setenv("PATH", str(folder), prepend=os.pathsep)
    return lambda: [
        (words[words.index("-s") + 1], words[words.index("--req") + 1])
        for words in map(json.loads, calls.read_text().splitlines())
    ]
