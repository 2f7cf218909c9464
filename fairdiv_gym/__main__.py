"""`python -m fairdiv_gym` is the `fairdiv` command."""

import sys

from fairdiv_gym.cli import main

if __name__ == "__main__":
    sys.exit(main())
