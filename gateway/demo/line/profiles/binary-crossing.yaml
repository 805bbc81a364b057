# An example, and no real manufacturer's protocol.
# Compact binary frames between flag bytes, sent on every change and numbered, so that a loss shows.
version: 1
name: example binary crossing
framing: {type: delimited, start: 7E, end: 7E, escape: 0x7D, escape_xor: 0x20}
checksum: {type: crc, crc: CRC-16/IBM-SDLC, order: little}
reporting: on_change
period_ms: 250

header:
  - {name: counter, holds: sequence}

telegrams:
  alive:
    carries: heartbeat
    fields: [{name: type, const: 0x01}]
  report-all:
    carries: poll
    fields: [{name: type, const: 0x02}]
  done:
    carries: ack
    fields: [{name: type, const: 0x06}, {name: of, holds: acknowledges}]
  refused:
    carries: nak
    fields: [{name: type, const: 0x15}, {name: of, holds: acknowledges}]

  state:
    carries: status
    kind: crossing
    fields:
      - {name: type, const: 0x10}
      - {name: crossing, type: bcd, bytes: 2, holds: object}
      - {name: overall, bits: 2, holds: protection, values: {1: open, 2: warning, 3: protected}}
      - {name: booms, bits: 3, holds: barriers, values: {0: unknown, 1: up, 2: lowering, 3: down, 4: raising}}
      - {name: lights, bits: 1, holds: road_lights, values: &flag {0: inactive, 1: active}}
      - {name: bells, bits: 1, holds: bells, values: *flag}
      - {name: emergency, bits: 1, holds: emergency, values: *flag}
      - {name: top, bits: 1, holds: driver_signal, values: {0: osp1, 1: osp2}}
      - {name: fault, bits: 3, holds: fault, values: {0: none, 1: barrier, 2: lights, 3: sensor, 4: power, 7: other}}
      - {name: count, bits: 4}
      - name: tracks
        repeat: count
        fields:
          - {name: spare, bits: 5}
          - {name: activated, bits: 1, holds: tracks.activation, values: *flag}
          - {name: approach, bits: 1, holds: tracks.approach, values: &detection {0: occupied, 1: clear}}
          - {name: sensor, bits: 1, holds: tracks.sensor, values: *detection}

  order:
    carries: command
    kind: crossing
    fields:
      - {name: type, const: 0x20}
      - {name: crossing, type: bcd, bytes: 2, holds: object}
      - name: what
        holds: action
        values: {0xA5: activate, 0x5A: deactivate, 0xC3: emergency_activate, 0x3C: emergency_deactivate}
      - {name: track, holds: track}
