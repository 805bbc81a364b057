# The benchmarks' devices: `P,<name>,<L or R>` for a point, `X,<name>,<O or C>` for a crossing.
version: 1
name: benchmark lines
framing: {type: line, end: "\n"}
reporting: on_change
telegrams:
  alive: {carries: heartbeat, fields: [{name: word, const: H}]}
  point:
    carries: status
    kind: point
    fields:
      - {name: word, const: P}
      - {name: name, holds: object}
      - {name: lie, holds: position, values: {"?": unknown, L: left, R: right, N: undetected}}
  crossing:
    carries: status
    kind: crossing
    fields:
      - {name: word, const: X}
      - {name: name, holds: object}
      - {name: state, holds: protection, values: {"?": unknown, O: open, C: protected}}
