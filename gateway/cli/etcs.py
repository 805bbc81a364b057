"""`etcs`: the codec, and a site's balise telegrams."""

import json
import re
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from gateway.cli.common import Json, SiteFile, group, show
from gateway.errors import InputError

app = group("Decode and encode ETCS data, and list a site's balise telegrams.")


def _option(metavar: str, what: str) -> Any:
    return typer.Option(metavar=metavar, help=f"{what}; - reads standard input.")


def _one_form(**given: str | None) -> tuple[Any, str]:
    if len(chosen := [(form, text) for form, text in given.items() if text is not None]) != 1:
        raise InputError("give exactly one of --packet, --balise and --radio")
    return chosen[0]


@app.command()
def decode(
    packet: Annotated[str | None, _option("HEX", "One packet, from the track or from a train")] = None,
    balise: Annotated[str | None, _option("HEX", "A balise telegram's user data")] = None,
    radio: Annotated[str | None, _option("HEX", "A radio message")] = None,
    as_json: Json = False,
) -> None:
    """Print each variable, with its unit or meaning."""
    from gateway.protocols import etcs

    form, text = _one_form(packet=packet, balise=balise, radio=radio)
    text = sys.stdin.buffer.read(2**16).decode("utf-8-sig", "replace") if text == "-" else text
    digits = re.sub(r"\s", "", re.sub(r"\b0[xX]", "", text))
    if wrong := re.search("[^0-9a-fA-F]", digits):
        raise InputError(f"{wrong[0]!r} is not a hexadecimal digit")
    data = bytes.fromhex(digits + "0" * (len(digits) % 2))
    try:
        decoded = etcs.decode(data, form)
    except etcs.EtcsError as error:
        raise InputError(str(error)) from None
    if as_json:
        size = {"short": len(data) == 27} if form == "balise" else {}
        return print(json.dumps(decoded._asdict() | size))
    for name, value, meaning in decoded.rows():
        print(
            f"{'' if name in ('NID_PACKET', 'NID_MESSAGE') else '  '}{name} = {value}{f' ({meaning})' * bool(meaning)}"
        )
    print(*(f"Note: {note}\n" for note in decoded.notes), sep="", end="")
    return None


@app.command()
def encode(
    packet: Annotated[str | None, _option("FILE", "One packet")] = None,
    balise: Annotated[str | None, _option("FILE", "A balise telegram")] = None,
    radio: Annotated[str | None, _option("FILE", "A radio message")] = None,
    short: Annotated[bool, typer.Option("--short", help="A telegram of 210 bits, not 830.")] = False,
) -> None:
    """Read the JSON that `decode --json` prints, and print hex. A length that is left out is worked out."""
    from gateway.protocols import etcs

    form, source = _one_form(packet=packet, balise=balise, radio=radio)
    try:
        given = json.loads(sys.stdin.buffer.read(2**22) if source == "-" else Path(source).read_bytes())
        variables = given.get("variables") if isinstance(given, dict) else None
        if not isinstance(variables, list) or not all(
            isinstance(pair, list) and len(pair) == 2 for pair in variables
        ):
            raise ValueError('it must be {"variables": [[name, value], ...]}')
        print(etcs.encode(variables, form, short=short or given.get("short") is True).hex())
    except (ValueError, RecursionError) as error:
        raise InputError(f"{'standard input' if source == '-' else source}: {error}") from None


@app.command("telegrams")
def list_telegrams(site_file: SiteFile, as_json: Json = False) -> None:
    """Print every group's telegrams for every aspect, and whether a driver must acknowledge each transition."""
    from gateway.site import load_site
    from gateway.trackside import telegrams, transitions

    site = load_site(site_file)
    if not (etcs := site.head.etcs):
        raise InputError(f"{site_file}: the site has no `etcs` section")
    for name, each in etcs.groups.items():
        first = [
            (0, when, telegrams.packets_of(etcs, each, site.objects, see))
            for when, see in telegrams.cases(each, site.objects)
        ]
        for position, when, packets in (*first, *((position, {}, []) for position in range(1, each.balises))):
            data, numbers = (
                telegrams.telegram(etcs, each, packets, position).hex(),
                [pairs[0][1] for pairs in packets],
            )
            words = "; ".join(f"{key}: {value}" for key, value in when.items()) or "fixed"
            entry = {
                "type": "telegram",
                "group": name,
                "balise": position,
                "when": when,
                "packets": numbers,
                "hex": data,
            }
            show(as_json, entry, f"{name}, balise {position + 1} [{words}] packets {numbers}: {data}")
    for name, spec in etcs.transitions.items():
        for level in spec.to_levels:
            needed = transitions.must_acknowledge(spec.from_level, level)
            entry = {
                "type": "transition",
                "transition": name,
                "from": spec.from_level,
                "to": level,
                "acknowledge": needed,
            }
            show(
                as_json,
                entry,
                f"{name}: level {spec.from_level} to {level}: the driver {'must' if needed else 'need not'} acknowledge",
            )
