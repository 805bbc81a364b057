# An example, and no real manufacturer's protocol.
# Five bytes in every frame, as from an old telemetry link. Everything is repeated cyclically.
version: 1
name: example fixed-length line block
framing: {type: fixed, start: 68, bytes: 5, end: 16}
checksum: {type: sum, bytes: 2, covers_start: true}
byte_order: little
first_bit: low
reporting: cyclic
period_ms: 200

header:
  - {name: counter, holds: sequence}

telegrams:
  alive:
    carries: heartbeat
    fields: [{name: type, const: 0}, {name: spare, bytes: 3}]
  done:
    carries: ack
    fields: [{name: type, const: 1}, {name: of, holds: acknowledges}, {name: spare, bytes: 2}]
  refused:
    carries: nak
    fields: [{name: type, const: 2}, {name: of, holds: acknowledges}, {name: spare, bytes: 2}]

  end:
    carries: status
    kind: block
    fields:
      - {name: type, const: 0x42}
      - {name: number, holds: object}
      - name: direction
        holds: direction
        values: {1: neutral, 2: requesting, 4: requested, 8: outgoing, 16: incoming, 32: returning}
      - {name: line, bits: 2, holds: line, values: &detection {1: clear, 2: occupied}}
      - {name: departure, bits: 2, holds: departure, values: {1: granted, 2: withheld}}
      - {name: arrival, bits: 2, holds: arrival, values: {1: active, 2: inactive}}
      - {name: stop, bits: 2, holds: stop, values: {1: lifted, 2: imposed}}

  section:
    carries: status
    kind: section
    fields:
      - {name: type, const: 0x54}
      - {name: number, holds: object}
      - {name: relay, holds: occupancy, values: *detection}
      - {name: counter-health, holds: detection, values: {1: working, 2: faulty}}

  signal:
    carries: status
    kind: signal
    fields:
      - {name: type, const: 0x53}
      - {name: number, holds: object}
      - {name: lamp, holds: indication, values: {0: dark, 1: stop, 2: proceed speed=line}}
      - {name: ahead, holds: next_speed, values: {1: stop, 2: 40, 3: 100, 4: two_sections, 5: line}}

  button:
    carries: command
    kind: block
    fields:
      - {name: type, const: 0x62}
      - {name: number, holds: object}
      - name: which
        bytes: 2
        holds: action
        values: {1: wbl, 2: owbl, 3: poz, 4: po, 5: ko, 6: dpo, 7: dko, 8: pzk, 9: zwbl, 10: stop,
                 11: cancel_stop, 12: emergency_change, 13: exit_set, 14: exit_released}

  reset:
    carries: command
    kind: section
    order: reset
    fields: [{name: type, const: 0x74}, {name: number, holds: object}, {name: key, bytes: 2, const: 0x55AA}]
