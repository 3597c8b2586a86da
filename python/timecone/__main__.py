"""The `timecone` command, which the extension module carries."""

import sys

from ._native import run_command


def main() -> int:
    return run_command(["timecone", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
