import json
import random
import re
from contextlib import suppress
from xml.etree import ElementTree

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gateway.protocols.etcs import EtcsError, decode, encode, layouts, packet
from gateway.protocols.etcs.variables import VARIABLES
from tests.support.processes import cli, cli_json

CROSSING = packet(88, Q_SCALE=1, NID_LX=5, D_LX=700, L_LX=12, Q_LXSTATUS=1, V_LX=4)


def header(version=32):
    return [(name, {"Q_UPDOWN": 1, "M_VERSION": version}.get(name, 0)) for name in layouts.BALISE_HEADER]


def from_bits(text):
    text = text.replace(" ", "")
    return int(text + "0" * (-len(text) % 8), 2).to_bytes(-(-len(text) // 8), "big")


def without_lengths(variables):
    return [pair for pair in variables if pair[0] not in ("L_PACKET", "L_MESSAGE")]


def test_all_vectors_decode_to_their_variables_and_encode_back(vectors):
    lines = [json.loads(line) for line in (vectors / "etcs/packets.jsonl").read_text().splitlines()]
    assert len(lines) == 144
    for line in lines:
        decoded = decode(bytes.fromhex(line["hex"]), "packet")
        assert (list(map(list, decoded.variables)), decoded.bits) == (line["variables"], line["bits"])
        assert encode(line["variables"], "packet").hex() == line["hex"]
        assert len(list(decoded.rows())) == len(line["variables"])


def test_widths_and_order_are_those_of_the_xml(vectors):
    def names(layout):
        for item in layout:
            yield from (
                [item]
                if isinstance(item, str)
                else [*item[:1] * isinstance(item, layouts.Repeat), *names(item.body)]
            )

    root = ElementTree.parse(vectors / "etcs/SubSet026_7.xml").getroot()
    widths = {
        each.get("Name"): sum(map(int, re.findall(r"\d+", each.find("{*}Specs").get("Length"))))
        for each in root.iterfind(".//{*}Variable")
    }
    assert {name: widths[name] for name in VARIABLES} == {name: each.bits for name, each in VARIABLES.items()}
    for side, table in (("TrackToTrain", layouts.TO_TRAIN), ("TrainToTrack", layouts.FROM_TRAIN)):
        theirs = {int(each.get("Number")): each for each in root.iterfind(f".//{{*}}{side}/{{*}}Packet")}
        for number in table.keys() - {255}:
            listed = [
                re.sub(r"\s*\(.*", "", each.get("Name")) for each in theirs[number].iterfind(".//{*}TlgVar")
            ]
            ours = " ".join(names(table[number][1])).replace(
                "M_NVKVINT M_NVKVINT", "M_NVKVINT"
            )  # The XML omits the second.
            assert ours.split() == [
                each for each in listed if each not in ("NID_PACKET", "Q_DIR", "L_PACKET")
            ]


def random_variables(layout, chance, latest):
    def draw(name):
        while VARIABLES[name].is_spare(value := chance.getrandbits(chance.randint(1, VARIABLES[name].bits))):
            pass
        return value

    for item in layout:
        if isinstance(item, str):
            latest[item] = draw(item)
            yield item, latest[item]
        elif isinstance(item, layouts.Repeat):
            yield item.counter, (count := chance.randint(0, 2))
            for _ in range(count):
                yield from random_variables(item.body, chance, latest)
        elif latest[item.qualifier] in item.values:
            yield from random_variables(item.body, chance, latest)


def random_packet(number, from_train, chance):
    layout = (layouts.FROM_TRAIN if from_train else layouts.TO_TRAIN)[number][1]
    direction = [("Q_DIR", 2)] * (not from_train and number not in (0, 255))
    return [("NID_PACKET", number), *direction, *random_variables(layout, chance, {})]


@pytest.mark.parametrize("seed", range(20))
def test_every_packet_message_and_telegram_makes_the_round_trip(seed):
    chance = random.Random(seed)
    things = [("packet", random_packet(n, False, chance)) for n in layouts.TO_TRAIN]
    things += [("packet", random_packet(n, True, chance)) for n in layouts.FROM_TRAIN]
    things += [("balise", header() + random_packet(n, False, chance) + packet(255)) for n in (0, 12, 41, 88)]
    for number, message in layouts.MESSAGES.items():
        packets = [
            pair
            for choice in message.needs
            for pair in random_packet(chance.choice(choice), number > 127, chance)
        ]
        things.append(
            ("radio", [("NID_MESSAGE", number), *random_variables(message.layout, chance, {}), *packets])
        )
    for form, variables in things:
        decoded = decode(data := encode(variables, form), form)
        assert without_lengths(decoded.variables) == variables and encode(decoded.variables, form) == data


@settings(max_examples=600)
@given(
    st.sampled_from([0, 3, 12, 24, 27, 72, 129, 132, 160, 200]),
    st.binary(max_size=120),
    st.sampled_from(["packet", "balise", "radio"]),
)
def test_arbitrary_bits_raise_only_the_codec_s_error(first, rest, form):
    for data in (
        rest,
        bytes([first]) + rest,
        bytes([first]) + ((len(rest) + 3) << 6).to_bytes(2, "big") + rest,
    ):
        with suppress(EtcsError):
            list(decode(data, form).rows())


def test_a_message_written_out_by_hand():
    data = from_bits(f"{146:08b} {14:010b} {1000:032b} {77:024b} {990:032b}")
    assert decode(data, "radio").variables == [
        ("NID_MESSAGE", 146),
        ("L_MESSAGE", 14),
        ("T_TRAIN", 1000),
        ("NID_ENGINE", 77),
        ("T_TRAIN", 990),
    ]


def test_unknown_and_version_1_packets_stay_raw():
    unknown = [("NID_PACKET", 44), ("Q_DIR", 1), ("L_PACKET", 28), ("RAW", "10110")]
    data = encode(header() + unknown + CROSSING + packet(255), "balise", short=True)
    assert len(data) == 27 and data[-2:] == b"\xff\xc0"
    assert {*unknown, ("V_LX", 4)} <= set(decode(data, "balise").variables)
    old = decode(bytes([0x80 | 16]) + data[1:], "balise")
    assert "V_LX" not in dict(old.variables) and "packet 88" in old.notes[1] and "version 1" in old.notes[1]
    assert encode(old.variables, "balise", short=True)[1:] == data[1:]


@pytest.mark.parametrize(
    ("act", "error"),
    [
        (
            lambda: decode(from_bits(f"{66:08b} 01 {30:013b} 00000001"), "packet"),
            "L_PACKET at bit 10: it says 30",
        ),
        (
            lambda: decode(from_bits(f"{66:08b} 11 {31:013b} 00000001"), "packet"),
            "Q_DIR at bit 8: 3 is a spare",
        ),
        (lambda: decode(encode(CROSSING, "packet")[:5], "packet"), "D_LX at bit 33: the data ends"),
        (
            lambda: encode([(n, 121 if n == "V_LX" else v) for n, v in CROSSING], "packet"),
            "V_LX at bit 64: 121 is a spare",
        ),
        (
            lambda: encode(header() + CROSSING * 3, "balise", short=True),
            "L_PACKET at bit 204: the telegram is overfull",
        ),
        (
            lambda: encode(header() + CROSSING + packet(0, NID_VBCMK=1), "balise"),
            "packet 0 may only come first",
        ),
        (lambda: encode(CROSSING[:-1], "packet"), "Q_STOPLX at bit 71"),
        (lambda: decode(from_bits(f"{155:08b} {11:010b} {0:056b}"), "radio"), "L_MESSAGE at bit 8"),
        (lambda: decode(from_bits(f"{136:08b} {10:010b} {0:056b}"), "radio"), "needs packet 0 or 1"),
    ],
)
def test_an_error_names_the_variable_and_its_bit(act, error):
    with pytest.raises(EtcsError, match=error):
        act()


def test_the_command_line_both_ways():
    data = encode(CROSSING, "packet")
    (line,) = cli_json("etcs", "decode", "--packet", " ".join(f"0x{byte:02X}" for byte in data))
    assert cli("etcs", "encode", "--packet", "-", input=json.dumps(line)).stdout.strip() == data.hex()
    text = cli("etcs", "decode", "--packet", data.hex()).stdout
    assert all(each in text for each in ("700 m", "20 km/h", "(not protected)"))
    assert "'z'" in cli("etcs", "decode", "--radio", "zz", status=2).stderr
    assert "variables" in cli("etcs", "encode", "--packet", "-", input="[]", status=2).stderr
