import contextlib
import random

import pytest

from cloudwind.errors import RecipeError
from cloudwind.recipe import load_recipe

RECIPE = """\
store: store
sources:
  - name: mast
    kind: tower
    files: data
    time: {zone: Europe/Berlin, stamp: end, day_first: true}
    columns:
      Spd: {quantity: wind_speed, units: m/s, height: 80.5}
      Dir: {quantity: wind_direction, units: °, height: 78}
"""


@pytest.fixture
def load(tmp_path):
    def load(data):
        (tmp_path / "recipe.yaml").write_bytes(data.encode() if isinstance(data, str) else data)
        return load_recipe(tmp_path / "recipe.yaml").entries[0].source

    return load


@pytest.mark.parametrize(
    "saved",
    [
        *(RECIPE.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        *(RECIPE.replace("\n", end) for end in ("\r\n", "\r", " \t\n\n")),
        "---\n# A title\n" + RECIPE,
        RECIPE.replace("kind: tower", "KIND: Tower").replace("stamp: end", "Stamp: END").replace("true", "True"),
        RECIPE.replace("80.5", '"80.5"').replace("wind_speed", "WIND_SPEED"),
    ],
    ids=range(10),
)
def test_however_it_was_saved(load, saved):
    source = load(saved)
    assert source == load(RECIPE)
    assert (source.columns["Spd"].height, source.columns["Dir"].units, source.time.stamp) == (80.5, "°", "end")


@pytest.mark.parametrize(
    ("right", "wrong", "line", "message"),
    [
        ("sources", "sauces", 2, "did you mean 'sources'"),
        ("tower", "towr", 3, "did you mean 'tower'"),
        ("columns", "colums", 7, "did you mean 'columns'"),
        ("day_first", "dayfirst", 6, "did you mean 'day_first'"),
        ("height: 78", "hieght: 78", 9, "did you mean 'height'"),
        ("wind_speed", "windspeed", 8, "'wind_speed'"),
        ("m/s", "degC", 8, "do not fit wind_speed; use one of m/s"),
        ("80.5", "80,5", 8, "decimal point"),
        ("80.5", "-3", 8, "greater than or equal to 0"),
        ("Europe/Berlin", "Europe/Berln", 6, "is no time zone"),
        ("Dir:", "Spd:", 9, "given twice"),
        ("    files", "\tfiles", 5, "indent with spaces"),
        ("files: data", "files: ${CLOUDWIND_UNSET}", 5, "CLOUDWIND_UNSET is not set"),
        (
            "height: ",
            "height: ???, boom: ",
            8,
            "replace ??? with a value, which the files do not give (also in line 9)",
        ),
        *(("name: mast", f"name: {name}", 3, "folder name") for name in ("../out", "/etc", "a/b", "..", "a\\b", "C:x")),
        ("name: mast", "name: Report", 3, "reserved"),
    ],
)
def test_one_clear_message(load, right, wrong, line, message):
    with pytest.raises(RecipeError) as error:
        load(RECIPE.replace(right, wrong))
    assert f"recipe.yaml, line {line}: " in str(error.value) and message in str(error.value)
    assert "\n" not in str(error.value)


def test_the_order_of_columns_is_a_reading_setting(load):
    *start, first, second = RECIPE.splitlines()
    assert load("\n".join([*start, second, first])).reading_fingerprint() != load(RECIPE).reading_fingerprint()


def test_damage_gives_only_our_errors(load, rounds=250):
    rng = random.Random(0)
    for _ in range(rounds):
        data = bytearray(RECIPE.encode())
        for _ in range(rng.choice([1, 2, 5])):
            at = rng.randrange(len(data))
            data[at : at + rng.choice([0, 1, 6])] = rng.choice(
                [rng.randbytes(1), *(b"%c" % c for c in b"[]{}:,&*!|>'\"\n-?%")]
            )
        with contextlib.suppress(RecipeError):
            assert load(bytes(data[: rng.choice([len(data), rng.randrange(len(data))])])).kind == "tower"


@pytest.mark.parametrize("path", [r"C:\data\mast", r"C:\Users\me", r"C:\new\table"])
def test_a_windows_path_in_double_quotes(load, path):
    with pytest.raises(RecipeError, match=r"line 5: .*with / or in single quotes"):
        load(RECIPE.replace("files: data", f'files: "{path}"'))
    assert load(RECIPE.replace("files: data", f"files: '{path}'")).files == (path,)
