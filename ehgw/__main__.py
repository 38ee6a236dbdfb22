"""`python -m ehgw`."""

import sys

from ehgw.cli.main import main

sys.exit(main())
