"""From links to grants: who may see and command each object.

A link may also pass on an object that one of its ends has by another link, as an interlocking passes
a crossing on to its control centre. The status still travels straight from the owner's node, and the
commands allowed are those that every link of the chain allows.
"""

from collections.abc import Iterator
from functools import cache

from gateway.config.faults import Problem
from gateway.config.schema import LinkSpec
from gateway.config.site import Grant, Site
from gateway.errors import suggest
from gateway.model import KINDS
from gateway.model.interfaces import CENTRES, INTERFACES

_FLOWS = {(name, *flow[:3]): flow.actions for name, flows in INTERFACES.items() for flow in flows}


def compute_grants(site: Site) -> Iterator[Problem]:
    """Fill in `site.grants`. Names that lead nowhere are another check's business."""
    site.grants = {name: {} for name in site.endpoints}
    waiting = []
    for name, link in site.links.items():
        if all(end in site.endpoints for end in link.between):
            if problem := _misfit(site, link):
                yield problem.under("links", name)
            else:
                waiting += [(name, index, each) for index, each in _shared(site, name, link)]
    areas = {name: [n for n, o in site.owned[name].items() if o.kind == "area"] for name in site.endpoints}
    while waiting:
        before, remaining = len(waiting), []
        for name, index, shared in waiting:
            if grant := _grant(site, name, shared, areas):
                yield from _admit(site, grant, index, areas)
            else:
                remaining.append((name, index, shared))
        waiting = remaining
        if len(waiting) == before:
            break
    for name, index, shared in waiting:
        yield Problem(("links", name, "objects", index), _why_not(site, site.links[name], shared))
    _grant_to_diagnostics(site)


def _misfit(site: Site, link: LinkSpec) -> Problem | None:
    roles = sorted(site.endpoints[end].role for end in link.between)
    flows = INTERFACES[link.interface]
    if link.between[0] == link.between[1]:
        return Problem(("between",), "a link joins two different endpoints")
    if not any(sorted(flow[:2]) == roles for flow in flows):
        return Problem(("between",), f"{link.interface} does not join the roles {' and '.join(roles)}")
    known = sorted({action for flow in flows for action in flow.actions})
    for action in link.commands or ():
        if action.lower() not in known:
            return Problem(
                ("commands",), f"{link.interface} has no command {action!r}{suggest(action, known)}"
            )
    return None


def _shared(site: Site, name: str, link: LinkSpec) -> Iterator[tuple[int, str]]:
    if link.objects is not None:
        for index, each in enumerate(link.objects):
            if each in site.objects and site.objects[each].owner in site.endpoints:
                yield index, each
        return
    for provider, consumer in (link.between, link.between[::-1]):
        flow = link.interface, site.endpoints[provider].role, site.endpoints[consumer].role
        yield from ((0, each) for each, spec in site.owned[provider].items() if (*flow, spec.kind) in _FLOWS)


def _grant(site: Site, name: str, shared: str, areas: dict[str, list[str]]) -> Grant | None:
    link, spec = site.links[name], site.objects[shared]
    for provider, consumer in (link.between, link.between[::-1]):
        upstream = site.grants[provider].get(shared)
        giver, taker = site.endpoints[provider], site.endpoints[consumer]
        actions = _FLOWS.get((link.interface, giver.role, taker.role, spec.kind))
        if actions is None or consumer == spec.owner or not (upstream or provider == spec.owner):
            continue
        actions = _narrow(actions, upstream.actions if upstream else actions, link.commands)
        area = upstream.area if upstream else None
        if taker.role in CENTRES and areas[provider] and spec.kind != "area":
            area = spec.area if spec.area in areas[provider] else areas[provider][0]
        guard = site.node_of(area) if area and actions else taker.node
        return Grant(
            name,
            link.interface,
            consumer,
            shared,
            actions,
            _path(taker.node, guard, site.node_of(shared)),
            area,
        )
    return None


@cache
def _narrow(
    actions: frozenset[str], upstream: frozenset[str], listed: tuple[str, ...] | None
) -> frozenset[str]:
    return actions & upstream & (actions if listed is None else {each.lower() for each in listed})


@cache
def _path(*nodes: str) -> tuple[str, ...]:
    return tuple(node for index, node in enumerate(nodes) if not index or node != nodes[index - 1])


def _admit(site: Site, grant: Grant, index: int, areas: dict[str, list[str]]) -> Iterator[Problem]:
    where = ("links", grant.link, "objects", index)
    if earlier := site.grants[grant.consumer].get(grant.object):
        yield Problem(where, f"{grant.consumer!r} already has {grant.object!r} by the link {earlier.link!r}")
        return
    site.grants[grant.consumer][grant.object] = grant
    if grant.area and grant.actions:
        choice = areas[site.objects[grant.area].owner]
        if len(choice) > 1 and site.objects[grant.object].area not in choice:
            yield Problem(("objects", grant.object), f"needs an `area`: one of {', '.join(choice)}")
    if len(set(grant.path)) < len(grant.path):
        text = f"commands for {grant.object!r} would leave node {grant.path[0]!r} and return to it"
        yield Problem(where, f"{text}; attach {grant.consumer!r} to another node")


def _why_not(site: Site, link: LinkSpec, shared: str) -> str:
    spec = site.objects[shared]
    holders = [end for end in link.between if end == spec.owner or shared in site.grants[end]]
    if not holders:
        return f"neither end owns {shared!r}, or has it by another link; its owner is {spec.owner!r}"
    return f"{link.interface} carries no {spec.kind} from {holders[0]!r}"


def _grant_to_diagnostics(site: Site) -> None:
    """A diagnostics centre has a read-only link to every other endpoint, without one being written."""
    for centre, endpoint in site.endpoints.items():
        if endpoint.role == "CUiD":
            for owner, source in site.endpoints.items():
                link, path = f"{centre}/{owner}", _path(endpoint.node, source.node)
                for name in site.owned[owner] if owner != centre else ():
                    site.grants[centre][name] = Grant(link, "CUiD", centre, name, frozenset(), path)


def commanded_by_several(site: Site) -> Iterator[Problem]:
    """Two centres may be able to command one object only if an area says which is in control."""
    first: dict[str, str] = {}
    for centre, grants in site.grants.items():
        if site.endpoints[centre].role not in CENTRES:
            continue
        for name, grant in grants.items():
            kind = site.objects[name].kind
            if grant.actions and kind in KINDS and kind not in ("area", "announcement"):
                other = first.setdefault(name, centre)
                if other != centre and not (grant.area and grant.area == site.grants[other][name].area):
                    text = f"{other!r} and {centre!r} can both command {name!r}"
                    yield Problem(
                        ("links", grant.link), f"{text}; give its interlocking an object of kind area"
                    )
