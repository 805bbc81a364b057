# SCI-LS in the older dialect, with German aspects: A0 is Hp0, and A1 is Hp1. Hp1 announces nothing,
# so it reads as line speed with stop ahead. See lx.yaml for the conventions.
version: 1
name: SCI-LS, older dialect
byte_order: little
telegrams:
  aspect shown:
    origin: public
    carries: status
    kind: signal
    fields:
      - {name: type, bytes: 2, const: 0x03}
      - &basic {name: basic aspect, holds: indication, values: {0xA0: stop, 0xA1: proceed speed=line next_speed=stop, 0xFF: dark}}
      - &extension {name: extension, default: 0xFF}
      - &speed {name: speed, holds: speed, values: {0xFF: "-", 4: ~40, 5: ~50, 6: ~60, 7: ~70, 8: ~80, 9: ~90, 10: ~100}}
      - &rest {name: announced speed and directions, bytes: 3, default: 0xFFFFFF}
      - {name: lit, holds: indication, values: {0x01: "-", 0xFF: "-", 0x0F: ~dark}}
  show aspect:
    origin: public
    carries: command
    kind: signal
    order: show
    approximate: true
    fields: [{name: type, bytes: 2, const: 0x01}, *basic, *extension, *speed, *rest, {name: downgrade route and lit, bytes: 3, default: 0xFFFFFF}]
