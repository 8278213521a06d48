import sys
from pathlib import Path

# `docs.tools` is not installed: `make docs` runs it from the root of the checkout.
sys.path.append(str(Path(__file__).parents[2]))
