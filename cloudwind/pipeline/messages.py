"""Any error as one line for the user."""

import re

from cloudwind.errors import CloudwindError
from cloudwind.storage.location import without_secrets


def explain(error: Exception) -> str:
    if isinstance(error, CloudwindError):
        return without_secrets(str(error))
    # Icechunk draws a tree of causes, and goes on with a trace of its own calls.
    text = re.sub(r"(?m)^\s*(x|[|`]->|\|)\s", " ", str(error).partition("context:")[0] + "\n")
    cause = " ".join(text.split())[:400]
    return without_secrets(f"{type(error).__name__}: {cause}; mend the cause and try again")
