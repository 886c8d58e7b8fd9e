"""`python -m parpe.run`, the same as `parpe run`."""

import sys

from parpe.cli import main

if __name__ == "__main__":
    sys.exit(main(["run", *sys.argv[1:]]))
