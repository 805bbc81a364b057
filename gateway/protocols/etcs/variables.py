"""Each variable's width, unit and special values."""

from collections.abc import Container, Mapping
from typing import NamedTuple

NOW = INFINITE = 32767
SCALES_M = (0.1, 1, 10)


class Variable(NamedTuple):
    bits: int
    unit: str = ""  # "scale" stands for the packet's Q_SCALE.
    step: float = 1
    words: Mapping[int, str] = {}
    spare: Container[int] = ()

    def is_spare(self, value: int) -> bool:
        if self.unit == "bcd":
            return any(digit in "abcde" for digit in f"{value:x}")
        return value in self.spare and value not in self.words

    def meaning(self, value: int, scale: int) -> str:
        if value in self.words:
            return self.words[value]
        if self.unit == "scale":
            return f"{value * SCALES_M[scale]:g} m"
        if self.unit == "group":
            return f"country {value >> 14}, group {value & 0x3FFF}"
        if self.unit == "bcd":
            return f"{value:0{self.bits // 4}x}".rstrip("f")
        if self.unit == "text":
            return repr(chr(value))
        return f"{value * self.step:.10g} {self.unit}" if self.unit else ""


def _choice(bits: int, words: str, first: int = 0) -> Variable:
    """The values in order. A dash, and whatever follows the last, is spare."""
    named = {number: word for number, word in enumerate(words.split("|"), first) if word != "-"}
    return Variable(bits, words=named, spare=range(2**bits))


def _topped(bits: int, unit: str, word: str, step: float = 1) -> Variable:
    """Its highest value has a meaning of its own."""
    return Variable(bits, unit, step, {2**bits - 1: word})


def _speed(words: Mapping[int, str] = {}) -> Variable:
    return Variable(7, "km/h", 5, words, range(121, 128))


_LEVELS = "level 0|level NTC|level 1|level 2|level 3"
_CANT = "|".join(f"cant deficiency {mm} mm" for mm in (80, 100, 130, 150, 165, 180, 210, 225, 245, 275, 300))
_TRAIN_LENGTHS_M = (0, 25, 50, 75, 100, 150, *range(200, 2800, 100))
_VERSIONS = {16: "1.0", 17: "1.1", 32: "2.0", 33: "2.1"}

_TABLE = {
    # Distances
    "D_DP D_ENDTIMERSTARTLOC D_GRADIENT D_LINK D_LOC D_LX D_MAMODE D_NVOVTRP D_NVPOTRP D_OL D_SECTIONTIMERSTOPLOC"
    " D_STARTOL D_STATIC D_TSR L_ACKLEVELTR L_ACKMAMODE L_ENDSECTION L_LX L_SECTION L_STOPLX L_TSR": Variable(
        15, "scale"
    ),
    "D_LEVELTR D_VALIDNV": _topped(15, "scale", "now"),
    "D_LRBG L_DOUBTOVER L_DOUBTUNDER": _topped(15, "scale", "unknown"),
    "D_NVROLL D_NVSTFF L_MAMODE": _topped(15, "scale", "infinite"),
    "D_TEXTDISPLAY L_TEXTDISPLAY": _topped(15, "scale", "not limited by distance"),
    "D_CYCLOC": _topped(15, "scale", "no cyclic report"),
    "L_TRAIN": Variable(12, "m"),
    "L_TRAININT": Variable(15, "m"),
    "Q_LOCACC Q_NVLOCACC": Variable(6, "m"),
    "L_NVKRINT": _choice(5, "|".join(f"{length} m" for length in _TRAIN_LENGTHS_M)),
    # Speeds, times and other quantities
    "V_DIFF V_LOA V_LX V_MAXTRAIN V_NVALLOWOVTRP V_NVKVINT V_NVLIMSUPERV V_NVONSIGHT V_NVREL V_NVSHUNT V_NVSTFF"
    " V_NVSUPOVTRP V_NVUNFIT V_TRAIN V_TSR": _speed(),
    "V_MAIN": _speed({0: "trip order"}),
    "V_MAMODE": _speed({127: "the national value"}),
    "V_RELEASEDP V_RELEASEOL": _speed({126: "calculated on board", 127: "the national value"}),
    "V_STATIC": _speed({127: "the profile ends"}),
    "T_ENDTIMER T_LOA T_OL T_SECTIONTIMER": _topped(10, "s", "infinite"),
    "T_CYCLOC T_NVCONTACT": _topped(8, "s", "infinite"),
    "T_CYCRQST": _topped(8, "s", "no repetition"),
    "T_MAR": _topped(8, "s", "no request"),
    "T_TIMEOUTRQST": _topped(10, "s", "no request"),
    "T_NVOVTRP": Variable(8, "s"),
    "T_TEXTDISPLAY": _topped(10, "s", "not limited by time"),
    "T_TRAIN": _topped(32, "s", "unknown", 0.01),
    "G_A": _topped(8, "per mille", "the profile ends"),
    "A_NVMAXREDADH1 A_NVMAXREDADH2 A_NVMAXREDADH3 A_NVP12 A_NVP23": Variable(6, "m/s2", 0.05),
    "M_NVAVADH": Variable(5, "times", 0.05, spare=range(21, 32)),
    "M_NVKRINT M_NVKTINT": Variable(5, "times", 0.05),
    "M_NVKVINT": Variable(7, "times", 0.02),
    # Counts and identities
    "L_MESSAGE": Variable(10, "bytes"),
    "L_PACKET": Variable(13, "bits"),
    "L_TEXT NID_LX NID_MESSAGE NID_NTC NID_PACKET NID_TEXTMESSAGE": Variable(8),
    "X_TEXT": Variable(8, "text"),
    "N_ITER Q_MARQSTREASON": Variable(5),
    "N_AXLE": _topped(10, "", "unknown"),
    "N_PIG": _choice(3, "|".join(f"balise {n}" for n in range(1, 9))),
    "N_TOTAL": _choice(3, "|".join(f"{n} in the group" for n in range(1, 9))),
    "M_MCOUNT": Variable(8, words={254: "fits no other telegram", 255: "fits every telegram of the group"}),
    "M_VERSION": Variable(7, words=_VERSIONS, spare=range(18, 32)),
    "NID_BG": _topped(14, "", "unknown"),
    "NID_C NID_CTRACTION": Variable(10),
    "NID_ENGINE": Variable(24),
    "NID_LRBG NID_PRVLRBG": _topped(24, "group", "unknown"),
    "NID_LTRBG": Variable(24, "group"),
    "NID_MN": Variable(24, "bcd"),
    "NID_RADIO": _topped(64, "bcd", "the short number stored on board"),
    "NID_RBC": _topped(14, "", "the last known RBC"),
    "NID_TSR": _topped(8, "", "not revocable"),
    "NID_VBCMK": Variable(6),
    "NC_TRAIN": Variable(15, spare=range(8, 2**15)),
    # Choices
    "M_ACK M_NVDERUN Q_DANGERPOINT Q_ENDTIMER Q_LINK Q_NEWCOUNTRY Q_NVDRIVER_ADHES Q_NVGUIPERM Q_NVINHSMICPERM"
    " Q_NVKINT Q_NVSBFBPERM Q_NVSBTSMPERM Q_OVERLAP Q_SECTIONTIMER Q_SLEEPSESSION Q_STOPLX Q_TEXTREPORT": _choice(
        1, "no|yes"
    ),
    "M_AIRTIGHT": _choice(2, "not fitted|fitted"),
    "M_AXLELOADCAT": _choice(7, "A|HS17|B1|B2|C2|C3|C4|D2|D3|D4|D4XL|E4|E5"),
    "M_DUP": _choice(2, "no duplicate|duplicates the next balise|duplicates the previous balise"),
    "M_LEVEL M_LEVELTR": _choice(3, _LEVELS),
    "M_LEVELTEXTDISPLAY": _choice(3, f"{_LEVELS}|not limited by level"),
    "M_LOADINGGAUGE": _choice(8, "none of these|G1|GA|GB|GC"),
    "M_LOC": _choice(3, "now|at every reference group|not at reference groups"),
    "M_MAMODE": _choice(2, "On Sight|Shunting|Limited Supervision"),
    "M_MODE": _choice(4, "FS|OS|SR|SH|UN|SL|SB|TR|PT|SF|IS|NL|LS|SN|RV|PS"),
    "M_MODETEXTDISPLAY": _choice(4, "FS|OS|SR|-|UN|-|SB|TR|PT|-|-|NL|LS|-|RV|not limited by mode"),
    "M_NVCONTACT Q_LINKREACTION": _choice(2, "train trip|service brake|no reaction"),
    "M_NVEBCL": _choice(4, "|".join(f"{100 - (50 if not n else 10 ** (2 - n)):.10g} %" for n in range(10))),
    "M_VOLTAGE": _choice(
        4, "no traction system|AC 25 kV 50 Hz|AC 15 kV 16.7 Hz|DC 3 kV|DC 1.5 kV|DC 600 or 750 V"
    ),
    "NC_CDDIFF NC_CDTRAIN": _choice(4, _CANT),
    "NC_DIFF": _choice(4, "freight, brake position P|freight, brake position G|passenger"),
    "Q_CONFTEXTDISPLAY": _choice(1, "acknowledging ends the display|acknowledging is a further condition"),
    "Q_DIFF": _choice(2, "by cant deficiency|other, in its place|other, beside it"),
    "Q_DIR": _choice(2, "reverse|nominal|both directions"),
    "Q_DIRLRBG Q_DIRTRAIN Q_DLRBG": _choice(2, "reverse|nominal|unknown"),
    "Q_FRONT": _choice(1, "until the rear has passed|until the front has passed"),
    "Q_GDIR": _choice(1, "downhill|uphill"),
    "Q_LENGTH": _choice(
        2, "integrity not known|confirmed by a device|confirmed by the driver|integrity lost"
    ),
    "Q_LGTLOC": _choice(1, "min safe rear end|max safe front end"),
    "Q_LINKORIENTATION": _choice(1, "reverse|nominal"),
    "Q_LXSTATUS": _choice(1, "protected|not protected"),
    "Q_MAMODE": _choice(1, "its start is an end of authority|its start is also a supervised location"),
    "Q_MEDIA": _choice(1, "balise|loop"),
    "Q_NVEMRRLS": _choice(1, "revoked at standstill|revoked below the permitted speed"),
    "Q_NVKVINTSET": _choice(2, "freight trains|conventional passenger trains"),
    "Q_RBC": _choice(1, "end the session|open a session"),
    "Q_SCALE": _choice(2, "10 cm|1 m|10 m"),
    "Q_TEXT": _choice(8, "level crossing not protected|acknowledgement"),
    "Q_TEXTCLASS": _choice(2, "auxiliary|important"),
    "Q_TEXTCONFIRM": _choice(2, "none|required|required, or service brake|required, or emergency brake"),
    "Q_TEXTDISPLAY": _choice(1, "any one condition|all conditions"),
    "Q_UPDOWN": _choice(1, "down link|up link"),
}
VARIABLES = {name: variable for names, variable in _TABLE.items() for name in names.split()}
