"""Small synthetic towers for tests of the pipeline."""

from dataclasses import replace

from cloudwind.synthetic.tower import write_tower
from cloudwind.synthetic.tower_weather import TowerDesign, simulate

SMALL = TowerDesign("small", "2021-11", 2, minutes=60, thermometers=())


def small_tower(parent, name="small", seed=0, **changes):
    """Writes it, and returns its truth and its source."""
    data = simulate(replace(SMALL, name=name, **changes), seed)
    return data, {"name": name, "kind": "tower", "files": str(write_tower(data, parent))}


def write_recipe(path, *sources, store="store"):
    import json

    path.write_text(json.dumps({"store": str(store), "sources": sources}, default=str))
    return path
