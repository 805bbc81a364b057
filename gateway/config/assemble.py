"""One tree from a site file, its includes and its templates."""

from pathlib import Path
from string import Template
from typing import Any

from gateway import limits
from gateway.config.faults import ConfigError, Fault, Place, Problem
from gateway.config.reader import Reader
from gateway.config.tree import Map, Seq, locate
from gateway.config.types import Many, Name, Settings
from gateway.errors import suggest

NAMED_SECTIONS = ("brokers", "nodes", "endpoints", "objects", "links", "operators", "templates")


class Use(Settings):
    template: Name
    """The template to repeat."""
    each: Any
    """A list of mappings, or a `!table`. Each gives the values for one copy's `${placeholders}`."""


class Composition(Settings):
    include: Many[str] = ()
    """Further files with parts of this site."""
    use: tuple[Use, ...] = ()
    """Copies of templates."""


def assemble(reader: Reader, path: Path) -> Map:
    return _Assembly(reader, path).run()


class _Assembly:
    def __init__(self, reader: Reader, path: Path) -> None:
        self._reader = reader
        self._path = path
        self._site = Map(Place(str(path)))
        self._uses: list[tuple[Use, Place]] = []
        self._included: set[Path] = set()
        self._expanded = 0

    def run(self) -> Map:
        self._include(self._path, Place(str(self._path)), 0)
        templates = self._site.pop("templates", {})
        for use, place in self._uses:
            if isinstance(body := templates.get(use.template), Map):
                self._repeat(body, use.each, place)
            else:
                self._fault(place, f"there is no template {use.template!r}{suggest(use.template, templates)}")
        return self._site

    def _fault(self, place: Place, text: str) -> None:
        self._reader.faults.append(Fault(place, text))

    def _include(self, path: Path, named_at: Place, depth: int) -> None:
        if depth > limits.FILE_DEPTH:
            raise ConfigError.at(named_at, f"includes are nested more than {limits.FILE_DEPTH} deep")
        tree = self._reader.document(path, named_at, versioned=not depth)
        if path.resolve() in self._included:
            raise ConfigError.at(named_at, f"{path} is included twice, or includes itself")
        self._included.add(path.resolve())
        own = {key: tree[key] for key in Composition.model_fields if tree.get(key)}
        composition = self._reader.validate(Composition, own, tree) or Composition()
        self._merge(tree)
        self._uses += [(use, locate(tree, ("use", index))) for index, use in enumerate(composition.use)]
        for index, name in enumerate(composition.include):
            self._include(self._reader.folder / name, locate(tree, ("include", index)), depth + 1)

    def _merge(self, part: Map) -> None:
        for key, value in part.items():
            place = part.places[key]
            if key in Composition.model_fields or value is None:
                continue
            if key not in NAMED_SECTIONS:
                self._add(self._site, key, value, place, f"`{key}`")
            elif not isinstance(value, Map):
                self._reader.report(part, Problem((key,), "must be a mapping from names to their settings"))
            else:
                if key not in self._site:
                    self._site.put(key, Map(place), place)
                for name, entry in value.items():
                    self._add(self._site[key], name, entry, value.places[name], f"{key[:-1]} {name!r}")

    def _add(self, into: Map, key: str, value: Any, place: Place, what: str) -> None:
        if key in into:
            self._fault(place, f"{what} is defined twice; it is also at {into.places[key]}")
        else:
            into.put(key, value, place)

    def _repeat(self, body: Map, each: Any, place: Place) -> None:
        if isinstance(each, Map) and all(isinstance(row or {}, dict) for row in each.values()):
            rows = [({"name": name, **(row or {})}, each.places[name]) for name, row in each.items()]
        elif isinstance(each, Seq) and all(isinstance(row, Map) for row in each):
            rows = [(row, row.place) for row in each]
        else:
            return self._fault(place, "`each` must be a list of mappings, or a !table")
        for values, row_place in rows:
            try:
                self._merge(self._fill(body, values, row_place))
            except KeyError as missing:
                self._fault(row_place, f"the template needs a value for {missing}")
            except ValueError as error:
                self._fault(row_place, f"in the template at {body.place}: {error}")
        return None

    def _fill(self, node: Any, values: dict[str, Any], row: Place) -> Any:
        """A copy with its placeholders filled. What was filled in is blamed on the row."""
        self._expanded += 1 + (len(node) // 64 if isinstance(node, str) else 0)
        if self._expanded > limits.EXPANDED_VALUES:
            raise ConfigError.at(row, f"templates expand to more than {limits.EXPANDED_VALUES} values")
        if isinstance(node, str) and "$" in node:
            text = Template(node).substitute(values)
            self._expanded += len(text) // 64
            return text
        if isinstance(node, Seq):
            entries = Seq(node.place)
            for index, entry in enumerate(node):
                entries.add(self._fill(entry, values, row), node.places[index])
            return entries
        if isinstance(node, Map):
            filled = Map(node.place)
            for key, entry in node.items():
                varies = "$" in key or (isinstance(entry, str) and "$" in entry)
                place = row if varies else node.places.get(key, node.place)
                name = self._fill(key, values, row)
                self._add(filled, name, self._fill(entry, values, row), place, repr(name))
            return filled
        return node
