# An example, and no real manufacturer's protocol.
# A control centre's plain dialogue in UTF-8, meant for TCP or TLS:
#
#   ROUTE|Łódź A-1|LOCKED          DO|SIGNAL|Łódź A|SZ|1|Nowak
version: 1
name: example text control centre
framing: {type: line, separator: "|", end: "\n"}
encoding: utf-8
reporting: on_change

telegrams:
  alive: {carries: heartbeat, fields: [{name: word, const: PING}]}
  refresh: {carries: poll, fields: [{name: word, const: REFRESH}]}
  done: {carries: ack, fields: [{name: word, const: DONE}]}
  refused: {carries: nak, fields: [{name: word, const: REFUSED}]}

  route:
    carries: status
    kind: route
    fields:
      - {name: word, const: ROUTE}
      - &name {name: name, holds: object}
      - name: phase
        holds: phase
        values: {"?": unknown, IDLE: idle, SETTING: setting, LOCKED: locked, TRAIN: occupied, CANCELLING: cancelling}
  signal:
    carries: status
    kind: signal
    fields:
      - {name: word, const: SIGNAL}
      - *name
      - {name: shows, holds: indication, values: {"?": unknown, DARK: dark, STOP: stop, GO: proceed, SZ: substitute, MS2: shunt}}
  point:
    carries: status
    kind: point
    fields:
      - {name: word, const: POINT}
      - *name
      - {name: lie, holds: position, values: {"?": unknown, NONE: undetected, L: left, R: right, TRAILED: trailed}}
  section:
    carries: status
    kind: section
    fields:
      - {name: word, const: TRACK}
      - *name
      - {name: state, holds: occupancy, values: {"?": unknown, FREE: clear, BUSY: occupied}}
  announcement:
    carries: status
    kind: announcement
    fields:
      - {name: word, const: TRAIN}
      - *name
      - name: phase
        holds: phase
        values: {NONE: idle, OFFERED: offered, YES: accepted, NO: refused, LEFT: departed, HERE: arrived}
      - {name: number, holds: train}

  route-order:
    carries: command
    kind: route
    fields:
      - &do {name: word, const: DO}
      - {name: kind, const: ROUTE}
      - *name
      - {name: what, holds: action, values: {SET: set, CANCEL: cancel, RELEASE: emergency_release}}
      - &step {name: step, holds: step, values: {0: single, 1: prepare, 2: confirm}}
      - &who {name: who, holds: operator}
  signal-order:
    carries: command
    kind: signal
    fields: [*do, {name: kind, const: SIGNAL}, *name, {name: what, holds: action, values: {STOP: stop, SZ: substitute}}, *step, *who]
  point-order:
    carries: command
    kind: point
    fields: [*do, {name: kind, const: POINT}, *name, {name: what, holds: action, values: {L: move_left, R: move_right}}, *step, *who]
  train-order:
    carries: command
    kind: announcement
    fields:
      - *do
      - {name: kind, const: TRAIN}
      - *name
      - {name: what, holds: action, values: {OFFER: offer, WITHDRAW: withdraw, LEFT: depart}}
      - {name: number, holds: train}
