"""The demo: a synthetic archive of each kind, and one recipe for them all.

The module named after a kind has `write_demo(folder)`, which writes its files and returns its part of `sources`.
"""

import importlib
import importlib.util
import textwrap
from pathlib import Path

from cloudwind.errors import RecipeError
from cloudwind.kinds import kind_names

_HEADING = "# Synthetic data from `cloudwind demo`. None of it was measured.\n"


def write_demo(folder: Path) -> Path:
    """Returns the recipe. A demo that is already there is kept, with any edits, so that a second run is a refresh."""
    recipe = folder / "recipe.yaml"
    if recipe.exists():
        if not recipe.read_bytes().startswith(_HEADING.strip().encode()):
            raise RecipeError(f"{recipe} exists and is not the demo's; give the demo another folder")
        return recipe
    modules = [f"{__package__}.{kind}" for kind in reversed(kind_names())]
    try:
        parts = [importlib.import_module(m).write_demo(folder) for m in modules if importlib.util.find_spec(m)]
        sources = "\n".join(textwrap.indent(textwrap.dedent(part).strip("\n"), "  ") + "\n" for part in parts)
        recipe.write_text(f"{_HEADING}store: store\nsources:\n{sources}", encoding="utf-8")
    except OSError as error:
        raise RecipeError(f"{folder}: {error.strerror}; give the demo a folder that it can write") from None
    return recipe


def what_to_open(folder: Path, report: str) -> str:
    store = (folder / "store").as_posix()
    return textwrap.dedent(f"""
        All of this data is synthetic. Next:
          {(folder / "recipe.yaml").as_posix()} is the recipe to edit and `cloudwind run` again
          cloudwind status {store}
          python -c "import xarray; print(xarray.open_zarr('{store}/synthetic-ridge/qc.zarr'))"

        Open the report in a browser: {Path(report).as_uri() if Path(report).is_absolute() else report}""")
