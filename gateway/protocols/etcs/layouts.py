"""Packets and messages, as tables. A packet's layout starts after its length."""

from collections.abc import Container, Iterator
from typing import NamedTuple


class When(NamedTuple):
    """Present only if the latest value of a qualifier is one of these."""

    qualifier: str
    values: Container[int]
    body: "Layout"


class Repeat(NamedTuple):
    """A count, and then the body so many times."""

    counter: str
    body: "Layout"


Layout = tuple[str | When | Repeat, ...]
_Part = str | When | Repeat | Layout


def _flatten(parts: tuple[_Part, ...]) -> Iterator[str | When | Repeat]:
    for part in parts:
        yield from (
            part.split() if isinstance(part, str) else [part] if isinstance(part, When | Repeat) else part
        )


def _of(*parts: _Part) -> Layout:
    return tuple(_flatten(parts))


def _if(qualifier: str, *body: _Part, values: Container[int] = (1,)) -> Layout:
    """The qualifier, and what follows if it is set."""
    return qualifier, When(qualifier, values, _of(*body))


def _many(*body: _Part) -> Repeat:
    return Repeat("N_ITER", _of(*body))


def _one_and_many(*body: _Part) -> Layout:
    return _of(*body, _many(*body))


_GROUP = _of(_if("Q_NEWCOUNTRY", "NID_C"), "NID_BG")
_SECTION_TIMER = _if("Q_SECTIONTIMER", "T_SECTIONTIMER D_SECTIONTIMERSTOPLOC")
_AUTHORITY = _of(
    "V_LOA T_LOA",
    _many("L_SECTION", _SECTION_TIMER),
    "L_ENDSECTION",
    _SECTION_TIMER,
    _if("Q_ENDTIMER", "T_ENDTIMER D_ENDTIMERSTARTLOC"),
    _if("Q_DANGERPOINT", "D_DP V_RELEASEDP"),
    _if("Q_OVERLAP", "D_STARTOL T_OL D_OL V_RELEASEOL"),
)
# Passenger trains have two factors for each speed: below A_NVP12, and above A_NVP23.
_SPEED_FACTORS = _of(
    _if("Q_NVKVINTSET", "A_NVP12 A_NVP23"),
    _one_and_many("V_NVKVINT M_NVKVINT", When("Q_NVKVINTSET", (1,), ("M_NVKVINT",))),
)
NATIONAL_VALUES = (
    "V_NVSHUNT V_NVSTFF V_NVONSIGHT V_NVLIMSUPERV V_NVUNFIT V_NVREL D_NVROLL Q_NVSBTSMPERM Q_NVEMRRLS Q_NVGUIPERM"
    " Q_NVSBFBPERM Q_NVINHSMICPERM V_NVALLOWOVTRP V_NVSUPOVTRP D_NVOVTRP T_NVOVTRP D_NVPOTRP M_NVCONTACT T_NVCONTACT"
    " M_NVDERUN D_NVSTFF Q_NVDRIVER_ADHES A_NVMAXREDADH1 A_NVMAXREDADH2 A_NVMAXREDADH3 Q_NVLOCACC M_NVAVADH M_NVEBCL"
)
_CATEGORY_SPEED = _of(_if("Q_DIFF", "NC_CDDIFF", values=(0,)), When("Q_DIFF", (1, 2), ("NC_DIFF",)), "V_DIFF")
_TEXT_SCOPE = _of("M_MODETEXTDISPLAY", _if("M_LEVELTEXTDISPLAY", "NID_NTC"))
_TEXT = _of(
    "Q_SCALE Q_TEXTCLASS Q_TEXTDISPLAY D_TEXTDISPLAY",
    _TEXT_SCOPE,
    "L_TEXTDISPLAY T_TEXTDISPLAY",
    _TEXT_SCOPE,
    _if(
        "Q_TEXTCONFIRM",
        "Q_CONFTEXTDISPLAY",
        _if("Q_TEXTREPORT", "NID_TEXTMESSAGE NID_C NID_RBC"),
        values=(1, 2, 3),
    ),
)
_POSITION = _of(
    "D_LRBG Q_DIRLRBG Q_DLRBG L_DOUBTOVER L_DOUBTUNDER",
    _if("Q_LENGTH", "L_TRAININT", values=(1, 2)),
    "V_TRAIN Q_DIRTRAIN M_MODE",
    _if("M_LEVEL", "NID_NTC"),
)

END = 255
WITHOUT_LENGTH = (0, END)  # From the track, these two have neither a direction nor a length.
TO_TRAIN: dict[int, tuple[str, Layout]] = {
    0: ("virtual balise cover marker", _of("NID_VBCMK")),
    3: (
        "national values",
        _of(
            "Q_SCALE D_VALIDNV",
            _one_and_many("NID_C"),
            NATIONAL_VALUES,
            _if("Q_NVKINT", _one_and_many(_SPEED_FACTORS), _one_and_many("L_NVKRINT M_NVKRINT"), "M_NVKTINT"),
        ),
    ),
    5: (
        "linking",
        _of("Q_SCALE", _one_and_many("D_LINK", _GROUP, "Q_LINKORIENTATION Q_LINKREACTION Q_LOCACC")),
    ),
    12: ("level 1 movement authority", _of("Q_SCALE V_MAIN", _AUTHORITY)),
    15: ("level 2 or 3 movement authority", _of("Q_SCALE", _AUTHORITY)),
    21: ("gradient profile", _of("Q_SCALE", _one_and_many("D_GRADIENT Q_GDIR G_A"))),
    27: (
        "static speed profile",
        _of("Q_SCALE", _one_and_many("D_STATIC V_STATIC Q_FRONT", _many(_CATEGORY_SPEED))),
    ),
    41: (
        "level transition order",
        _of("Q_SCALE D_LEVELTR", _one_and_many(_if("M_LEVELTR", "NID_NTC"), "L_ACKLEVELTR")),
    ),
    42: ("session management", _of("Q_RBC NID_C NID_RBC NID_RADIO Q_SLEEPSESSION")),
    45: ("radio network registration", _of("NID_MN")),
    57: ("authority request parameters", _of("T_MAR T_TIMEOUTRQST T_CYCRQST")),
    58: ("position report parameters", _of("Q_SCALE T_CYCLOC D_CYCLOC M_LOC", _many("D_LOC Q_LGTLOC"))),
    65: ("temporary speed restriction", _of("Q_SCALE NID_TSR D_TSR L_TSR Q_FRONT V_TSR")),
    66: ("revocation of a speed restriction", _of("NID_TSR")),
    72: ("plain text", _of(_TEXT, Repeat("L_TEXT", ("X_TEXT",)))),
    76: ("fixed text", _of(_TEXT, "Q_TEXT")),
    80: (
        "mode profile",
        _of("Q_SCALE", _one_and_many("D_MAMODE M_MAMODE V_MAMODE L_MAMODE L_ACKMAMODE Q_MAMODE")),
    ),
    88: (
        "level crossing",
        _of("Q_SCALE NID_LX D_LX L_LX", _if("Q_LXSTATUS", "V_LX", _if("Q_STOPLX", "L_STOPLX"))),
    ),
    90: ("track ahead free", _GROUP),
    END: ("end of information", ()),
}
# An independent on-board implementation (cesarBLG/ETCS) has no separate version 1 layout for these.
SAME_IN_VERSION_1 = (5, 12, 21, 41, 42, 45, 65, 66, END)

FROM_TRAIN: dict[int, tuple[str, Layout]] = {
    0: ("position report", _of("Q_SCALE NID_LRBG", _POSITION)),
    1: ("position report from two groups", _of("Q_SCALE NID_LRBG NID_PRVLRBG", _POSITION)),
    9: ("level 2 or 3 transition information", _of("NID_LTRBG")),
    11: (
        "validated train data",
        _of(
            "NC_CDTRAIN NC_TRAIN L_TRAIN V_MAXTRAIN M_LOADINGGAUGE M_AXLELOADCAT M_AIRTIGHT N_AXLE",
            _many(_if("M_VOLTAGE", "NID_CTRACTION", values=range(1, 16))),
            _many("NID_NTC"),
        ),
    ),
}

BALISE_HEADER = _of("Q_UPDOWN M_VERSION Q_MEDIA N_PIG N_TOTAL M_DUP M_MCOUNT NID_C NID_BG Q_LINK")
LONG_BITS, SHORT_BITS = 830, 210


class Message(NamedTuple):
    name: str
    layout: Layout  # After its length.
    needs: tuple[tuple[int, ...], ...] = ()  # Its first packets, each as a choice.


_DOWN, _UP, _REPORT = _of("T_TRAIN M_ACK NID_LRBG"), _of("T_TRAIN NID_ENGINE"), (0, 1)
FIRST_FROM_TRAIN = 128
MESSAGES = {
    3: Message("movement authority", _DOWN, ((15,),)),
    8: Message("acknowledgement of train data", _of(_DOWN, "T_TRAIN")),
    24: Message("general message", _DOWN),
    32: Message("system version", _of(_DOWN, "M_VERSION")),
    129: Message("validated train data", _UP, (_REPORT, (11,))),
    132: Message("authority request", _of(_UP, "Q_MARQSTREASON"), (_REPORT,)),
    136: Message("position report", _UP, (_REPORT,)),
    146: Message("acknowledgement", _of(_UP, "T_TRAIN")),
    155: Message("initiation of a session", _UP),
    159: Message("session established", _UP),
}
