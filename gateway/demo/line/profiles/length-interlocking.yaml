# An example, and no real manufacturer's protocol.
# Length-prefixed frames with a 32-bit CRC. Sections come as a bit map, the rest as lists by name.
version: 1
name: example length-prefixed interlocking
framing: {type: length, start: EB 90, bytes: 2, longest: 1024}
checksum: {type: crc, crc: CRC-32/ISCSI}
encoding: windows-1250
reporting: on_change
acknowledge_statuses: true

header:
  - {name: counter, bytes: 2, holds: sequence}

telegrams:
  alive: {carries: heartbeat, fields: [{name: type, const: 0x00}]}
  interrogation: {carries: poll, fields: [{name: type, const: 0x01}]}
  done: {carries: ack, fields: [{name: type, const: 0x02}, {name: of, bytes: 2, holds: acknowledges}]}
  refused: {carries: nak, fields: [{name: type, const: 0x03}, {name: of, bytes: 2, holds: acknowledges}]}

  sections:
    carries: status
    kind: section
    fields:
      - {name: type, const: 0x10}
      - name: map
        repeat: 16
        first_address: 1
        fields:
          - {name: state, bits: 2, holds: occupancy, values: {0: unknown, 1: clear, 2: occupied, 3: occupied detection=faulty}}
          - {name: route, bits: 2, holds: use, values: {0: none, 1: train_route, 2: shunting_route}}

  points:
    carries: status
    kind: point
    fields:
      - {name: type, const: 0x11}
      - {name: count}
      - name: list
        repeat: count
        fields:
          - &name {name: name, type: text, bytes: 12, holds: object}
          - {name: lie, bits: 7, holds: position, values: {0: undetected, 1: left, 2: right, 3: trailed}}
          - {name: locked, bits: 1, holds: locked, values: {0: inactive, 1: active}}

  signal:
    carries: status
    kind: signal
    fields:
      - {name: type, const: 0x12}
      - *name
      - {name: shows, holds: indication, values: {0: dark, 1: stop, 2: proceed, 3: substitute, 4: shunt}}
      - {name: speed, holds: speed, values: &speeds {0: stop, 4: 40, 6: 60, 10: 100, 255: line}}
      - {name: next, holds: next_speed, values: *speeds}

  route:
    carries: status
    kind: route
    fields:
      - {name: type, const: 0x13}
      - *name
      - {name: phase, holds: phase, values: {0: idle, 1: setting, 2: locked, 3: occupied, 4: cancelling}}

  route-order:
    carries: command
    kind: route
    fields:
      - {name: type, const: 0x20}
      - *name
      - {name: what, holds: action, values: {1: set, 2: cancel, 3: emergency_release}}
  point-order:
    carries: command
    kind: point
    fields:
      - {name: type, const: 0x21}
      - *name
      - {name: what, holds: action, values: {1: move_left, 2: move_right, 3: force_left, 4: force_right}}
  signal-order:
    carries: command
    kind: signal
    fields:
      - {name: type, const: 0x22}
      - *name
      - {name: what, holds: action, values: {1: stop, 2: substitute}}
  section-order:
    carries: command
    kind: section
    order: reset
    fields: [{name: type, const: 0x23}, {name: number, holds: object}]
