"""`python -m parpe`, the same as `parpe`."""

import sys

from parpe.cli import main

sys.exit(main())
