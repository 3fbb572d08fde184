"""`python -m gemcmc` is the command `gemcmc`."""

import sys

from gemcmc.cli import main

if __name__ == "__main__":
    sys.exit(main())
