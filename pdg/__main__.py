"""`python -m pdg`"""

import sys

from pdg.cli import main

sys.exit(main())
