"""What the exports in other programs' layouts share."""

from pathlib import Path

from cloudwind.errors import RecipeError

ABSENT = -9999


def write_file(path: Path, content: bytes) -> Path:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    except OSError as error:
        raise RecipeError(f"{path} cannot be written ({error.strerror or error}); choose another place") from None
    return path
