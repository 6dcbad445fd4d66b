import os
from pathlib import Path

ROOT = Path(__file__).parents[2]
FOLDER = Path(os.environ.get("CLOUDWIND_SHARED", ROOT.parent / "shared"))
