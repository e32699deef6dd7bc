"""Answers the relay's calls, a line of JSON each, until the office closes the pipe."""

import json
import os
import sys

from xlrisk.formulas.cells import refusal_text
from xlrisk.formulas.registry import functions


def serve() -> None:
    replies = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # a library's stray print must not pass for a reply
    known = functions()
    # Inside a computed array, Calc codes an error as NaN.
    decoder = json.JSONDecoder(parse_constant=lambda _: "#VALUE!")
    replies.write(b"xlrisk ready\n")
    replies.flush()
    for request in sys.stdin.buffer:
        name, cells = decoder.decode(request.decode())
        if name in known:
            result = known[name](*cells)
        else:
            result = refusal_text(f"{name} is not in this version of xlrisk. Run: xlrisk install")
        replies.write(json.dumps(result).encode() + b"\n")
        replies.flush()


if __name__ == "__main__":
    serve()
