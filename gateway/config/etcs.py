"""The `etcs` section of a site. Positions are metres along the line."""

from typing import Annotated

from pydantic import Field

from gateway.config.types import Count, Int, Many, Name, Number, Pairs, Positive, Settings, one_of

Level = Annotated[str, one_of("0", "1", "2", "NTC")]
Speed = Annotated[Number, Field(ge=5, le=600)]


class RbcSpec(Settings):
    id: Annotated[Int, Field(ge=0, le=16382)]
    """NID_RBC."""
    radio: Annotated[str, Field(pattern=r"^[0-9]{1,16}$")]
    """Its radio number."""
    network: Annotated[str, Field(pattern=r"^[0-9]{1,6}$")]
    """The radio network's code, NID_MN."""


class EtcsCrossingSpec(Settings):
    at_m: Number
    """The lower position of its two edges."""
    length_m: Positive
    """Its length along the track."""
    id: Annotated[Int, Field(ge=0, le=126)] | None = None
    """NID_LX in balise telegrams."""
    rbc_id: Annotated[Int, Field(ge=127, le=255)] | None = None
    """NID_LX in the RBC's messages."""
    reference: Name
    """The balise group from which the RBC and the dashboard count the distance."""
    speed_kmh: Speed = 20
    """The speed over it while it is not protected."""
    stop_m: Positive | None = None
    """If given, a train first stops within this distance before an unprotected crossing."""
    text: bool = False
    """Whether the driver also gets the fixed text "level crossing not protected"."""


class RestrictionSpec(Settings):
    id: Annotated[Int, Field(ge=0, le=126)]
    """NID_TSR."""
    at_m: Number
    """The lower position of its two ends."""
    length_m: Positive
    """Its length."""
    speed_kmh: Speed
    """The speed within it."""


class GroupSpec(Settings):
    id: Annotated[Int, Field(ge=0, le=16382)]
    """NID_BG."""
    at_m: Number
    """Where its first balise lies."""
    direction: Annotated[str, one_of("up", "down")] = "up"
    """Its nominal direction: `up` is towards higher positions."""
    balises: Annotated[Int, Field(ge=1, le=8)] = 2
    """The first carries all the packets, and is the one that an LEU switches."""
    signal: Name | None = None
    """The signal at which it stands."""
    variant: Annotated[str, one_of("W1", "W2", "W3")] | None = None
    """Its variant of Limited Supervision."""
    line_speed_kmh: Speed | None = None
    """The static speed from here. Needed for a movement authority."""
    authority_m: Annotated[Positive, Field(le=327_660)] | None = None
    """The distance to the next signal. Needed where the authority follows the aspect."""
    gradient_permille: Annotated[Number, Field(ge=-254, le=254)] = 0
    """The steepest fall within the authority, as a negative number, or else the least rise."""
    text: Annotated[str, Field(min_length=1, max_length=255)] = "Semafor"
    """W1 and W2: what the driver must acknowledge, in ISO 8859-1."""
    crossings: Many[Name] = ()
    """The crossings that it announces."""
    restrictions: tuple[RestrictionSpec, ...] = ()
    """Temporary speed restrictions."""
    transition: Name | None = None
    """The level transition that it serves."""
    role: Annotated[str, one_of("NR", "SE", "ST", "LTA", "LTO", "LTC", "REF")] | None = None
    """Its part in that transition."""
    packets: Many[Count] | None = None
    """The packets of that role, as your design lists them. By default, those that it needs."""
    track: Name | None = None
    """LTC: the diverging track on which it lies."""
    routes: Many[Name] = ()
    """A switchable LTA: it announces only while one of these routes is locked."""


class TransitionSpec(Settings):
    from_level: Level
    """The level before the border."""
    to_levels: Annotated[Many[Level], Field(min_length=1, max_length=4)]
    """The levels beyond it, by priority."""
    ntc: Annotated[Int, Field(ge=0, le=255)] | None = None
    """NID_NTC of the national system, if a level is NTC."""
    line_speed_kmh: Speed
    """V."""
    ack_s: Positive
    """T_ack, which the infrastructure manager chooses."""
    processing_s: Annotated[Positive, Field(le=1.5)] = 1.5
    """T, the time for processing on board."""
    new_national_values: bool = False
    """Whether the national values change at the border."""
    diverging: Pairs[Number] = {}
    """Each track that leaves before the border, and the position of its points."""


class EtcsSpec(Settings):
    country: Annotated[Int, Field(ge=0, le=1023)]
    """NID_C."""
    rbc: RbcSpec | None = None
    """Needed for a transition into level 2."""
    national_values: Pairs[Count] = {}
    """Raw values by variable name, with distances in metres. Packet 3 needs them all."""
    groups: dict[Name, GroupSpec] = {}
    """The balise groups."""
    crossings: dict[Name, EtcsCrossingSpec] = {}
    """The geometry of crossings, by object."""
    transitions: dict[Name, TransitionSpec] = {}
    """The level transitions."""
