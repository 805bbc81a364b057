"""Mappings and lists that remember where each entry was written."""

from typing import Any

from gateway.config.faults import KeyPath, Place


class Map(dict[str, Any]):
    __slots__ = ("place", "places")

    def __init__(self, place: Place) -> None:
        self.place = place
        self.places: dict[str, Place] = {}

    def put(self, key: str, value: Any, place: Place) -> None:
        self[key] = value
        self.places[key] = place


class Seq(list[Any]):
    __slots__ = ("place", "places")

    def __init__(self, place: Place) -> None:
        self.place = place
        self.places: dict[int, Place] = {}

    def add(self, value: Any, place: Place) -> None:
        self.places[len(self)] = place
        self.append(value)


def locate(tree: Any, path: KeyPath) -> Place:
    """Where a path leads, or the last place on it that exists."""
    place: Place = tree.place
    for key in path:
        if isinstance(tree, Map) and str(key) in tree:
            place, tree = tree.places.get(str(key), tree.place), tree[str(key)]
        elif isinstance(tree, Seq) and isinstance(key, int) and key in tree.places:
            place, tree = tree.places[key], tree[key]
        else:
            break
    return place
